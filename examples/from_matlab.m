% Solve from MATLAB or Octave: save the channels, call the command, load the designs, check the rates.
%
% The command irs-toolbox must be on the PATH, or named by the environment variable IRS_TOOLBOX:
%   setenv('IRS_TOOLBOX', '/path/to/.venv/bin/irs-toolbox')

L = 2; K = 2; Nt = 4; Nr = 2; M = 20; draws = 3;   % cells, users a cell, antennas, elements
sigma2 = 4e-14;                                    % noise power in W
omega = [1 2; 1 0.5];                              % weights, (cell, user)

rng(0);
fading = @(varargin) (randn(varargin{:}) + 1i * randn(varargin{:})) / sqrt(2);
H = 7e-7 * fading(Nr, Nt, L, L, K, draws);         % H(:,:,n,l,k,t): station n to user k of cell l
G = 6e-5 * fading(M, Nt, L, draws);                % G(:,:,n,t): station n to the surface
Hr = 1e-3 * fading(Nr, M, L, K, draws);            % Hr(:,:,l,k,t): the surface to user k of cell l

command = getenv('IRS_TOOLBOX');
if isempty(command), command = 'irs-toolbox'; end
channel_file = [tempname '.mat'];
design_file = [tempname '.mat'];
save(channel_file, 'H', 'G', 'Hr', 'sigma2', 'omega', '-v7');
status = system(['"' command '" solve "' channel_file '" --out "' design_file '"' ...
    ' --direct "H: rx tx bs cell user draw" --bs-irs "G: element tx bs draw"' ...
    ' --irs-user "Hr: rx element cell user draw" --noise-power sigma2 --weights omega --power 30dBm']);
delete(channel_file);
if status ~= 0
    error('%s failed: see its message above, or set IRS_TOOLBOX to its path.', command);
end
result = load(design_file);
delete(design_file);

% Eqs. (3)-(6) in plain MATLAB. The precoders come as (cell, user, tx, stream, draw).
F = permute(result.precoders, [3 4 1 2 5]);
wsr = zeros(1, draws);
for t = 1:draws
    Phi = diag(result.phi(:, t));
    for l = 1:L
        for k = 1:K
            J = sigma2 * eye(Nr);
            for n = 1:L
                for m = 1:K
                    Y = (H(:, :, n, l, k, t) + Hr(:, :, l, k, t) * Phi * G(:, :, n, t)) * F(:, :, n, m, t);
                    if n == l && m == k, S = Y * Y'; else, J = J + Y * Y'; end
                end
            end
            wsr(t) = wsr(t) + omega(l, k) * log2(real(det(eye(Nr) + S / J)));
        end
    end
end

difference = max(abs(wsr - result.wsr));
fprintf('WSR in bit/s/Hz:%s\nLargest difference from the toolbox: %.1e\n', sprintf(' %.4f', wsr), difference);
assert(difference < 1e-9);
