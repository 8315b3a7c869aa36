function show_classes(out, xSPM, hReg)
% Paint the main class map on SPM's sections, with a key. An F contrast has only its clusters.

maps = [out.classes; out.clusters];
header = spm_vol(maps{1});
labels = spm_read_vols(header);
[colours, names] = read_lookup_table(regexprep(maps{1}, '\.nii$', '.lut'));

spm_sections(xSPM, hReg, anatomy(out, xSPM));
spm_orthviews('RemoveBlobs', 1);
if isempty(out.classes)
    labels = labels > 0;
    colours = colours(1:min(end, 1), :);
    names = {'significant'};
end
key = axes('Parent', spm_figure('GetWin', 'Graphics'), 'Position', [0.55 0.07 0.4 0.17], 'Visible', 'off', ...
           'XLim', [0 1], 'YLim', [0 6], 'YDir', 'reverse');
style = {'Parent', key, 'Interpreter', 'none', 'FontSize', spm('FontSize', 11)};
text(0, 0.5, 'postspm', 'FontWeight', 'bold', style{:});
if isempty(colours)
    text(0, 1.5, 'nothing is significant', style{:});
end
for i = 1:size(colours, 1)
    [x, y, z] = ind2sub(size(labels), find(labels == i));
    if any(diff(colours(i, :))) % grey is the default verdict, and would fill the brain
        spm_orthviews('AddColouredBlobs', 1, [x y z]', ones(size(x')), header.mat, colours(i, :), names{i});
        patch([0 0.06 0.06 0], i + [0.2 0.2 0.8 0.8], colours(i, :), 'Parent', key);
    end
    text(0.09, i + 0.5, sprintf('%s (%d voxels)', names{i}, numel(x)), style{:});
end
spm_orthviews('Redraw');
end

function file = anatomy(out, xSPM)
% The image of the user's last sections; else SPM's template, which would mislead under a native map.
global prevsect
summary = spm_jsonread(fullfile(out.folder{1}, 'summary.json'));
if isempty(summary.contrasts)
    summary.contrasts = summary.f_contrasts;
end
if ischar(prevsect) && ~isempty(prevsect) && exist(regexprep(prevsect, ',\d+$', ''), 'file')
    file = prevsect;
elseif strcmp(summary.contrasts.space, 'mni')
    file = fullfile(spm('Dir'), 'canonical', 'single_subj_T1.nii');
else
    file = absolute_path(xSPM.Vspm.fname, xSPM.swd);
end
end

function [colours, names] = read_lookup_table(file)
rows = regexp(fileread(file), '^\d+ (\S+ \S+ \S+) ([^\r\n]*)', 'tokens', 'lineanchors');
colours = zeros(numel(rows), 3);
names = cell(size(rows));
for i = 1:numel(rows)
    colours(i, :) = sscanf(rows{i}{1}, '%f');
    names{i} = rows{i}{2};
end
end
