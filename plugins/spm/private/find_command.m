function program = find_command()
% The postspm command: as installed, as remembered, in a usual place, or as the user points it out.

for candidate = [installed(), remembered()]
    if is_file(candidate{1})
        program = candidate{1};
        return
    end
end

name = 'postspm';
if ispc
    name = 'postspm.exe';
end
% MATLAB started from a desktop lacks the shell's PATH.
folders = [strsplit(getenv('PATH'), pathsep), {fullfile(getenv('HOME'), '.local', 'bin'), '/usr/local/bin', ...
                                               '/opt/homebrew/bin'}];
found = cellfun(@(folder) fullfile(folder, name), folders(~cellfun(@isempty, folders)), 'UniformOutput', false);
found = found(cellfun(@is_file, found));
if isempty(found) && ~spm('CmdLine')
    found = cellstr(spm_select(1, '^postspm(\.exe)?$', 'Select the postspm command'));
end
if isempty(found) || isempty(found{1})
    error('postspm:command', ['The postspm command was not found. In a terminal where it works, run: ' ...
                              'postspm install-plugin spm "%s"'], spm('Dir'));
end
program = absolute_path(found{1});
setpref('postspm', 'command', program);
end

function paths = installed()
paths = {};
file = fopen(fullfile(fileparts(fileparts(mfilename('fullpath'))), 'command.txt'), 'r', 'n', 'UTF-8');
if file >= 0
    paths = {fgetl(file)};
    fclose(file);
end
end

function paths = remembered()
paths = {};
if ispref('postspm', 'command')
    paths = {getpref('postspm', 'command')};
end
end

function answer = is_file(name)
answer = ischar(name) && exist(name, 'file') && ~exist(name, 'dir');
end
