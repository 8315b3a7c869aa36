function out = postspm_run(command, job)
% Run one of postspm's batch modules.
% FORMAT out = postspm_run(command, job)
% command - 'analyze', 'regions', 'equivalence' or 'replication'
% job     - as the batch editor makes it; only job.results is always needed
% out     - cell arrays of paths: folder, report, g, classes, clusters, maps, tables

if isfield(job.results, 'xspm') && numel(job.results.xspm) ~= 1
    out = each_result(command, job);
    return
end

program = find_command();
studies = {study_of(job.results), ''};
if strcmp(command, 'replication')
    studies = [{study_of(job.original), 'original-'}; studies];
    if max(studies{1}.extent, 1) ~= max(studies{2}.extent, 1)
        error('postspm:extent', ['postspm applies one extent threshold to both studies, but they have %d and %d ' ...
                                 'voxels. Give both the same.'], studies{1}.extent, studies{2}.extent);
    end
end
study = studies{end, 1};
folder = new_folder(job, command, study);

try
    words = {command};
    for i = 1:size(studies, 1)
        words = [words, study_words(studies{i, 1}, studies{i, 2}, command, folder)];
    end
    % The folder is new, but may already hold SPM's mask.
    words = [words, option_words(job), {'--uncompressed', '--force', ['--output=' folder]}];
    fprintf('%s\n', run_program(program, words));
catch failure
    discard(folder);
    rethrow(failure);
end

out = read_outputs(folder, command);
if ~isempty(study.xSPM) && ~strcmp(command, 'regions')
    check_same_voxels(study.xSPM, out);
end
end

function out = each_result(command, job)
% One Results module can hold several contrast queries.
queries = job.results.xspm;
if isempty(queries)
    error('postspm:results', 'No results were given. Choose the "xSPM Variable" of a Results module.');
end
for i = 1:numel(queries)
    job.results.xspm = queries(i);
    each(i) = postspm_run(command, job);
end
for name = fieldnames(each)'
    out.(name{1}) = vertcat(each.(name{1}));
end
end

function words = study_words(study, prefix, command, folder)
words = {study.path};
if ~isempty(study.contrast)
    words{end + 1} = ['--' prefix 'contrast=' study.contrast];
end
is_masked = ~isempty(study.xSPM) && ~isempty(study.xSPM.Im);
if strcmp(command, 'regions')
    if is_masked
        fprintf('postspm: regions are measured whole, so the masks of Results are not applied.\n');
    end
    return
end
words{end + 1} = ['--' prefix 'threshold=' study.threshold];
if is_masked
    mask = fullfile(folder, [prefix 'mask.nii']);
    write_mask(study.xSPM, mask);
    words{end} = [words{end} ' within ' mask];
end
if isempty(prefix)
    words{end + 1} = sprintf('--min-size=%d', study.extent);
end
end

function folder = new_folder(job, command, study)
% Beside the model's folder unless another place was chosen, and never an existing one.
[parent, name, rest] = fileparts(study.folder);
if isfield(job, 'outdir') && ~isempty(job.outdir) && ~isempty(job.outdir{1})
    parent = absolute_path(job.outdir{1});
end
stem = fullfile(parent, ['postspm-' command '-' name rest]);
if ~isempty(study.xSPM)
    stem = sprintf('%s-con%04d', stem, study.xSPM.Ic);
end
folder = stem;
count = 1;
while exist(folder, 'file')
    count = count + 1;
    folder = sprintf('%s-%d', stem, count);
end
[made, reason] = mkdir(folder);
if ~made
    error('postspm:folder', '%s cannot be made (%s). Use the batch module, and choose its output directory.', ...
          folder, reason);
end
end

function discard(folder)
for name = {'mask.nii', 'original-mask.nii'}
    if exist(fullfile(folder, name{1}), 'file')
        spm_unlink(fullfile(folder, name{1}));
    end
end
[~] = rmdir(folder);
end
