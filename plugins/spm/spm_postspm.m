function out = spm_postspm(xSPM)
% Analyse the contrast in SPM's Results window with postspm.
% FORMAT spm_postspm
% What the Toolbox menu runs. It shows the classes on SPM's sections and
% opens the report.
%
% FORMAT out = spm_postspm(xSPM)
% For scripts: it opens no window, and returns what postspm_run does.

if nargin > 0
    out = analyze(xSPM);
    return
end

[xSPM, hReg] = results_on_screen();
if isempty(xSPM)
    return
end
spm('Pointer', 'Watch');
try
    result = analyze(xSPM);
catch failure
    spm('Pointer', 'Arrow');
    spm('alert*', failure.message, 'postspm', sqrt(-1)); % in a dialog, and printed
    return
end
spm('Pointer', 'Arrow');
show_classes(result, xSPM, hReg);
if ~isempty(result.report)
    open_report(result.report{1});
end
end

function out = analyze(xSPM)
out = postspm_run('analyze', struct('results', struct('xspm', xSPM)));
end

function [xSPM, hReg] = results_on_screen()
% xSPM outlives its window, so without the window the user chooses afresh.
if ~evalin('base', 'exist(''xSPM'', ''var'') && exist(''hReg'', ''var'') && isscalar(hReg) && ishandle(hReg)')
    evalin('base', '[hReg, xSPM, SPM] = spm_results_ui(''Setup'');');
end
xSPM = evalin('base', 'xSPM');
hReg = evalin('base', 'hReg');
end
