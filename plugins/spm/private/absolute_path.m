function name = absolute_path(name, folder)
% A relative path starts from the folder, or else from the working directory, which SPM changes as it goes.

if nargin < 2
    folder = pwd;
end
if isempty(regexp(name, '^([A-Za-z]:)?[\\/]|^~', 'once'))
    name = fullfile(folder, name);
end
end
