function open_report(file)
% In the system's browser. Octave's web would hand the path to a shell unquoted.

if ispc
    winopen(file);
elseif ismac
    run_program('open', {file});
else
    run_program('sh', {'-c', 'xdg-open "$0" >/dev/null 2>&1 &', file});
end
end
