"""The least of SPM that the toolbox calls, written from its documented behaviour. Windows record what they are told."""

_RECORD = "global calls; calls{{end + 1}} = [{{'{name}'}}, varargin]; varargout = {{1}};"
_WINDOWS = ("spm_sections", "spm_orthviews", "spm_figure", "axes", "patch", "text")
_BATCH_ITEMS = ("choice", "branch", "exbranch", "repeat", "entry", "files", "menu", "dep")
FUNCTIONS = {
    **{f"varargout = {name}(varargin)": _RECORD.format(name=name) for name in _WINDOWS},
    **{f"item = cfg_{kind}()": f"item.kind = '{kind}';" for kind in _BATCH_ITEMS},
    "varargout = spm(varargin)": _RECORD.format(name="spm")
    + "if strcmp(varargin{1}, 'Dir'), varargout = {'/spm'}; end",
    "root = matlabroot()": "root = '/opt/MATLAB';",
    "spec = cfg_findspec(spec)": "",
    "spm_unlink(file)": "unlink(file);",
    "content = spm_jsonread(file)": "content = jsondecode(fileread(file));",
    "height = spm_u(p, df, statistic)": """
        assert(statistic, 'T');
        height = sqrt(df(2) * (1 / betaincinv(2 * p, df(2) / 2, 0.5) - 1));""",
    "header = spm_vol(name)": """
        file = fopen(regexprep(name, ',1$', ''));
        fseek(file, 42); shape = fread(file, 3, 'int16')';
        fseek(file, 70); type = struct('t2', 'uint8', 't16', 'float32').(sprintf('t%d', fread(file, 1, 'int16')));
        fseek(file, 280); affine = [fread(file, [4 3], 'float32')'; 0 0 0 1];
        fseek(file, 352); header.values = reshape(fread(file, Inf, type), shape);
        fclose(file);
        header.mat = affine * [eye(3), -ones(3, 1); 0 0 0 1];""",
    "values = spm_read_vols(header)": "values = header.values;",
    "values = spm_get_data(header, at)": """
        at = round(at);
        values = header.values(sub2ind(size(header.values), at(1, :), at(2, :), at(3, :)));""",
    "spm_write_vol(header, values)": """
        file = fopen(header.fname, 'w');
        fwrite(file, [348 zeros(1, 9)], 'int32');
        fwrite(file, [3 header.dim 1 1 1 1 zeros(1, 7) 2 8 0], 'int16');
        fwrite(file, [1 sqrt(sumsq(header.mat(1:3, 1:3))) 0 0 0 0 352 1 zeros(1, 34)], 'float32');
        fwrite(file, [0 2 zeros(1, 12)], 'int16');
        fwrite(file, (header.mat(1:3, :) * [eye(3), ones(3, 1); 0 0 0 1])', 'float32');
        fwrite(file, [zeros(1, 16) double('n+1') zeros(1, 5) values(:)'], 'uint8');
        fclose(file);""",
}


def write_stand_ins(folder):
    folder.mkdir()
    for signature, body in FUNCTIONS.items():
        name = signature.partition("(")[0].split()[-1]
        (folder / f"{name}.m").write_text(f"function {signature}\n{body}\nend\n")
    return folder
