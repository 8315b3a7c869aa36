function printed = run_program(program, words)
% Run a program and return what it printed. If it fails, its own message becomes the error.

% Each word travels in a variable, whose value a Unix shell never reads as code. Windows' does, outside quotes.
words = [{program}, words];
names = arrayfun(@(i) sprintf('POSTSPM_WORD_%d', i), 1:numel(words), 'UniformOutput', false);
if ispc
    words = regexprep(words, {'(\\*)"', '(\\+)$'}, {'$1$1""', '$1$1'}); % a backslash would escape the next quote
    command = sprintf('"%%%s%%" ', names{:});
else
    command = sprintf('"$%s" ', names{:});
end
if exist('OCTAVE_VERSION', 'builtin')
    command = [command '2>&1']; % MATLAB collects both streams, and its shell may be a csh
end

settings = [names', words'; {'PYTHONHOME', ''; 'PYTHONPATH', ''; 'TERM', 'dumb'; 'COLUMNS', '110'}];
for name = {'LD_LIBRARY_PATH', 'LD_PRELOAD', 'DYLD_LIBRARY_PATH', 'DYLD_FRAMEWORK_PATH'}
    if ~isempty(getenv(name{1}))
        settings(end + 1, :) = {name{1}, without_matlab(getenv(name{1}))};
    end
end
before = [settings(:, 1), cellfun(@getenv, settings(:, 1), 'UniformOutput', false)];
restore = onCleanup(@() cellfun(@setenv, before(:, 1), before(:, 2)));
cellfun(@setenv, settings(:, 1), settings(:, 2));

[status, printed] = system(command);
printed = strtrim(printed);
if status ~= 0
    start = [regexp(printed, '^Error: ', 'end', 'once', 'lineanchors'), 0];
    if start(1) == 0
        printed = sprintf('%s ended with status %d. %s', program, status, printed);
    end
    error('postspm:failed', '%s', printed(start(1) + 1:end));
end
end

function kept = without_matlab(list)
% MATLAB's own, older libraries break other programs. The rest stay: on a cluster, Python may need them.
entries = strsplit(list, pathsep);
own = [matlabroot filesep];
is_own = strncmp(entries, own, numel(own)) & ~any(strcmp(matlabroot, {'/usr', '/usr/local'}));
kept = strjoin(entries(~is_own), pathsep);
end
