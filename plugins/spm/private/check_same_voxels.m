function check_same_voxels(xSPM, out)
% Stop if postspm's significant voxels are not those that SPM showed.

theirs = sub2ind(xSPM.DIM(:)', xSPM.XYZ(1, :), xSPM.XYZ(2, :), xSPM.XYZ(3, :));
ours = find(spm_read_vols(spm_vol(out.clusters{1})));
if ~isequal(sort(theirs(:)), ours(:))
    error('postspm:mismatch', ['postspm''s %d significant voxels are not SPM''s %d, so %s does not describe these ' ...
                               'results. If the model or a mask has changed, run Results again.'], ...
          numel(ours), numel(theirs), out.folder{1});
end
end
