function toolbox = tbx_cfg_postspm()
% postspm's modules for the batch editor, under SPM > Tools.

if ~isdeployed
    addpath(fileparts(mfilename('fullpath')));
end

results = results_choice('results', 'Results', true);
correct = option_menu('correct', 'Correction', {'none', 'fdr', 'bonferroni'}, ...
                      'Corrects postspm''s own tests for multiple comparisons. It does not change the threshold.');

analyze = module('analyze', 'Analyze', {results, correct}, ...
                 'Effect sizes, clusters and every test that fits: start here.');

roi = files('roi', 'Masks', 'image', [0 Inf], 'Each image is one region.');
at = entry('at', 'Coordinates', 'r', [Inf Inf], {zeros(0, 3)}, 'A row of x, y and z in mm for each voxel or sphere.');
radius = entry('radius', 'Radius', 'r', [1 1], {0}, 'Of the sphere round each coordinate, in mm; 0 is one voxel.');
atlas = files('atlas', 'Atlas', 'image', [0 1], 'A label image. Without any region, AAL3 is used.');
regions = module('regions', 'Regions', {results_choice('results', 'Results', false), roi, at, radius, atlas}, ...
                 'How large is the effect in a mask, a sphere or an atlas'' regions? No threshold is applied.');

bound = entry('bound', 'Bound', 'r', [1 Inf], {}, 'The smallest Hedges'' g of interest, such as 0.3, or -0.2 0.5.');
equivalence = module('equivalence', 'Equivalence', {results, bound, correct}, ...
                     'Where is the effect too small to matter?');

criterion = option_menu('criterion', 'Criterion', {'interval', 'difference', 'significance', 'pooled', ...
                                                   'telescopes'}, 'For the class map; the tables hold them all.');
studies = {results_choice('original', 'Original study', true), results_choice('results', 'Replication', true)};
replication = module('replication', 'Replication', [studies, {criterion, correct}], ...
                     'Did the original''s effect replicate? Both studies need the same extent threshold.');

toolbox = item(cfg_choice, 'postspm', 'postspm', 'Effect sizes and related tests from finished results.');
toolbox.values = {analyze, regions, equivalence, replication};
end

function branch = module(command, name, inputs, text)
confidence = entry('confidence', 'Confidence level', 'r', [1 1], {0.9}, 'The coverage of the intervals.');
outdir = files('outdir', 'Output directory', 'dir', [0 1], ...
               'A new folder is made in this one; if none is chosen, beside the model''s folder.');
further = item(cfg_repeat, 'further', 'Further options', ['See postspm ' command ' --help.']);
further.values = {entry('option', 'Option', 's', [1 Inf], {}, 'One option, without quotes: --background=/my/T1.nii')};
further.num = [0 Inf];

branch = item(cfg_exbranch, command, ['postspm: ' name], text);
branch.val = [inputs, {confidence, outdir, further}];
branch.prog = @(job) postspm_run(command, job);
branch.vout = @(job) outputs(command);
end

function choice = results_choice(tag, name, is_thresholded)
xspm = entry('xspm', 'From Results', 'e', [Inf Inf], {}, ...
             'Depend on the "xSPM Variable" of a Results module, to take its contrast, threshold, extent and masks.');
spmmat = files('spmmat', 'SPM.mat', 'mat', [1 1], 'Select it, or depend on a Contrast Manager.');
spmmat.ufilter = '^SPM\.mat$';
model = item(cfg_branch, 'model', 'From SPM.mat', 'A model with its contrasts.');
model.val = {spmmat, entry('contrast', 'Contrast', 's', [0 Inf], {''}, 'Its number or name; all if empty.')};
if is_thresholded
    threshold = entry('threshold', 'Threshold', 's', [1 Inf], {'fwe:0.05'}, ...
                      'Such as fwe:0.05, fdr:0.05, p:0.001, t:5.9 or cluster:0.001,0.05.');
    model.val = [model.val, {threshold, entry('extent', 'Extent (voxels)', 'w', [1 1], {0}, 'Drops smaller clusters.')}];
end
choice = item(cfg_choice, tag, name, 'What to analyse: a Results module''s contrast, or those of an SPM.mat.');
choice.values = {xspm, model};
choice.val = {xspm};
end

function dependencies = outputs(command)
offered = {'g', 'Hedges'' g maps', 'image'
           'classes', 'Class maps', 'image'
           'clusters', 'Cluster maps', 'image'
           'maps', 'All maps', 'image'
           'tables', 'Tables', 'any'
           'folder', 'Output folder', 'dir'};
if strcmp(command, 'regions')
    offered = offered(end - 1:end, :);
end
for i = 1:size(offered, 1)
    dependency = cfg_dep;
    dependency.sname = offered{i, 2};
    dependency.src_output = substruct('.', offered{i, 1});
    dependency.tgt_spec = cfg_findspec({{'filter', offered{i, 3}, 'strtype', 'e'}});
    dependencies(i) = dependency;
end
end

function node = item(node, tag, name, text)
node.tag = tag;
node.name = name;
node.help = {text};
end

function node = entry(tag, name, kind, shape, default, text)
node = item(cfg_entry, tag, name, text);
node.strtype = kind;
node.num = shape;
node.val = default;
end

function node = files(tag, name, kind, count, text)
node = item(cfg_files, tag, name, text);
node.filter = kind;
node.num = count;
if count(1) == 0
    node.val = {{''}};
end
end

function node = option_menu(tag, name, values, text)
node = item(cfg_menu, tag, name, text);
node.labels = values;
node.values = values;
node.val = values(1);
end
