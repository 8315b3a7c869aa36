function write_mask(xSPM, file)
% Save the voxels that the masks of Results let through, since xSPM keeps only those that also passed the threshold.

stored = load(fullfile(xSPM.swd, 'SPM.mat'));
model = stored.SPM;
voxels = [model.xVol.XYZ; ones(1, size(model.xVol.XYZ, 2))];
kept = true(1, size(voxels, 2));
for i = 1:numel(xSPM.Im)
    if iscell(xSPM.Im)
        header = header_of(xSPM.Im{i}, xSPM.swd);
        values = spm_get_data(header, header.mat \ model.xVol.M * voxels);
        marked = abs(values) > 0;
    else
        other = model.xCon(xSPM.Im(i));
        values = spm_get_data(header_of(other.Vspm.fname, xSPM.swd), voxels);
        marked = values > spm_u(xSPM.pm, [other.eidf, model.xX.erdf], other.STAT);
    end
    kept = kept & xor(marked, xSPM.Ex);
end

shape = xSPM.DIM(:)';
mask = zeros(shape);
mask(sub2ind(shape, voxels(1, kept), voxels(2, kept), voxels(3, kept))) = 1;
spm_write_vol(struct('fname', file, 'dim', shape, 'dt', [2 0], 'mat', xSPM.M, 'pinfo', [1; 0; 0], ...
                     'descrip', 'the masks of SPM''s Results'), mask);
end

function header = header_of(file, folder)
% SPM names some images from the model's folder.
header = spm_vol(absolute_path(file, folder));
end
