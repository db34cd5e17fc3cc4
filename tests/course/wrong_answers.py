"""Plausible wrong answers, each with the kinds of advice that name its cause. They are model-written."""

# The task, the kinds, and the body of the function.
WRONG = [
    ("path_gain_db", "logarithm", "return -30 - 10 * exponent * np.log(distance)"),
    ("path_gain_db", "sign", "loss = 10 * exponent * np.log10(distance)\nreturn 30 + loss"),
    ("path_gain_db", "linear", "return 1e-3 * distance ** (-exponent)"),
    (
        "cascaded_gain_db",
        "product",
        "a = path_gain_db(distance, exponent)\nb = path_gain_db(total - distance, exponent)\nreturn a * b",
    ),
    ("cascaded_gain_db", "off by", "return -30 - 10 * exponent * np.log10(distance * (total - distance))"),
    ("rician_channel", "square", "return factor / (factor + 1) * los + 1 / (factor + 1) * scattered"),
    (
        "rician_channel",
        "linear",
        "k = 10 ** (factor / 10)\nreturn np.sqrt(k / (k + 1)) * los + np.sqrt(1 / (k + 1)) * scattered",
    ),
    (
        "rician_channel",
        "prefix",
        "return sqrt(factor / (factor + 1)) * los + sqrt(1 / (factor + 1)) * scattered",
    ),
    ("link_gain", "caret", "return abs(direct + np.sum(h * phi * g)) ^ 2"),
    (
        "link_gain",
        "brackets",
        "total = direct\nfor m in range(len(g)):\n    total += h(m) * phi(m) * g(m)\nreturn abs(total) ** 2",
    ),
    (
        "link_gain",
        "index",
        "total = direct\nfor m in range(1, len(g) + 1):\n    total += h[m] * phi[m] * g[m]\nreturn "
        "abs(total) ** 2",
    ),
    ("link_gain", "conjugate", "return abs(direct + np.vdot(h, phi * g)) ** 2"),
    ("cophase", "imaginary", "theta = -np.angle(g) - np.angle(h)\nreturn np.exp(theta)"),
    ("cophase_with_direct", "direct, which is never", "return np.exp(-1j * np.angle(g * h))"),
    (
        "interference_plus_noise",
        "eye",
        "J = 0\nfor n in range(len(H)):\n    Y = H[n] @ F[n]\n    J = J + Y @ Y.conj().T\nreturn J + "
        "noise_power",
    ),
    ("interference_plus_noise", "noise", "return sum(h @ f @ f.conj().T @ h.conj().T for h, f in zip(H, F))"),
    (
        "interference_plus_noise",
        "square",
        "J = noise_power**2 * np.eye(H.shape[1])\nfor h, f in zip(H, F):\n    J = J + h @ f @ (h @ "
        "f).conj().T\nreturn J",
    ),
    (
        "interference_plus_noise",
        "real array",
        "J = noise_power * np.eye(H.shape[1])\nfor h, f in zip(H, F):\n    J += h @ f @ (h @ "
        "f).conj().T\nreturn J",
    ),
    (
        "user_rate",
        "inverse",
        "Y = H @ F\nS = np.eye(F.shape[1]) + Y.conj().T @ J**-1 @ Y\nreturn np.log2(np.linalg.det(S).real)",
    ),
    (
        "user_rate",
        "inverse",
        "Y = H @ F\nS = np.eye(len(J)) + (Y @ Y.conj().T) / J\nreturn np.log2(abs(np.linalg.det(S)))",
    ),
    (
        "user_rate",
        "star transpose",
        "Y = H * F\nS = np.eye(len(J)) + np.linalg.inv(J) @ Y @ Y.T\nreturn np.log2(abs(np.linalg.det(S)))",
    ),
    (
        "mmse_matrix",
        "size",
        "Y = H @ F\nreturn np.linalg.inv(np.eye(H.shape[0]) + Y.conj().T @ np.linalg.solve(J, Y))",
    ),
    ("precoder", "star", "return np.linalg.inv(A + multiplier * np.eye(len(A))) * b"),
    ("precoder_power", "square", "return np.sum(z**2 / (eigenvalues + multiplier) ** 2)"),
    (
        "find_multiplier",
        "endless",
        "low, high = 0, np.sqrt(z.sum() / budget)\nmiddle = high / 2\nwhile high - low > 1e-9:\n    if "
        "precoder_power(eigenvalues, z, middle) > budget:\n        low = middle\n    else:\n        high = "
        "middle\nreturn high",
    ),
    (
        "find_multiplier",
        "comparison",
        "if precoder_power(eigenvalues, z, 0) <= budget:\n    return 0\nlow, high = 0, np.sqrt(z.sum() / "
        "budget)\nfor _ in range(50):\n    middle = (low + high) / 2\n    if precoder_power(eigenvalues, z, "
        "middle) < budget:\n        low = middle\n    else:\n        high = middle\nreturn high",
    ),
    ("quadratic_form", "conjugate turned", "return B * C.conj().T"),
    ("phase_cost", "factor", "return (phi.conj() @ xi @ phi).real + (phi.conj() @ v.conj()).real"),
    ("mm_step", "eye", "q = (lambda_max - xi) @ phi - v.conj()\nreturn q / abs(q)"),
    ("project", "star matmul", "return direction - np.real(direction.conj() @ phi) * phi"),
    (
        "ccm_step",
        "modulus",
        "z = phi - beta * project(phase_gradient(xi, v, phi), phi)\nreturn z / np.linalg.norm(z)",
    ),
    (
        "decoder_and_weight",
        "inverted",
        "U = np.linalg.solve(J + Y @ Y.conj().T, Y)\nE = np.eye(Y.shape[1]) - U.conj().T @ Y\nreturn U, E",
    ),
    (
        "phase_step",
        "extreme",
        "top = np.linalg.eigvalsh(xi)[0]\nfor _ in range(10):\n    phi = np.exp(1j * np.angle(top * phi - xi "
        "@ phi - v.conj()))\nreturn phi",
    ),
    ("paired_gain", "ddof", "x = with_irs - without\nreturn x.mean(), 1.96 * x.std() / np.sqrt(len(x))"),
    ("jain_index", "sum length", "return sum(rates) ** 2 / (len(rates) * sum(rates**2))"),
    ("fair_weights", "sum", "w = rates ** (-alpha)\nreturn w / sum(w)"),
    ("sinr", "own signal", "P = abs(H @ F) ** 2\nreturn np.diag(P) / (P.sum(axis=1) + noise_power)"),
    (
        "dft_patterns",
        "index",
        "t = np.arange(n_patterns)\nm = np.arange(n_elements)\nreturn np.exp(-2j * np.pi * np.outer(t, m) / "
        "n_patterns)",
    ),
    ("estimate", "the shape (2,), where (3,)", "return np.linalg.lstsq(patterns, y)[0]"),
    ("net_rate", "linear", "return (1 - n_pilots / block) * np.log2(1 + 10 ** (snr / 10))"),
    ("estimate", "tuple", "return np.linalg.lstsq(np.c_[np.ones(len(y)), patterns], y)"),
    ("estimate", "the shape (2,), where (3,)", "return np.linalg.pinv(np.c_[patterns]) @ y"),
    ("precoder", "changes", "A += multiplier * np.eye(len(A))\nreturn np.linalg.solve(A, b)"),
    ("cophase", "the shape (3, 1), where (3,)", "return np.exp(-1j * np.angle(g * h))[:, None]"),
    ("cophase", "shape tuple", "phi = np.zeros(len(g), 1)\nreturn phi"),
    (
        "cophase",
        "real array",
        "phi = np.zeros(len(g))\nfor m in range(len(g)):\n    phi[m] = np.exp(-1j * np.angle(g[m] * "
        "h[m]))\nreturn phi",
    ),
    ("quadratic_form", "matmul", "return B @ C"),
    (
        "phase_step",
        "return in a loop",
        "top = np.linalg.eigvalsh(xi)[-1]\nfor _ in range(10):\n    phi = np.exp(1j * np.angle(top * phi "
        "- xi @ phi - v.conj()))\n    return phi",
    ),
    (
        "phase_step",
        "tuple",
        "top = max(np.linalg.eig(xi))\nreturn np.exp(1j * np.angle(top * phi - xi @ phi - v.conj()))",
    ),
    ("sinr", "axis", "P = abs(H @ F) ** 2\nreturn np.diag(P) / (np.sum(P) - np.diag(P) + noise_power)"),
    (
        "interference_plus_noise",
        "axis",
        "Y = H @ F\nreturn np.sum(Y @ Y.conj().mT) + noise_power * np.eye(H.shape[1])",
    ),
    (
        "capped_rate",
        "real variable",
        "w = cp.Variable(len(h))\nbounds = [cp.norm(w) <= power**0.5, cp.abs(g @ w) <= cap**0.5]\n"
        "return np.log2(1 + cp.Problem(cp.Maximize(cp.real(h @ w)), bounds).solve() ** 2)",
    ),
    (
        "bcd_round",
        "fixed noise",
        "w = np.ones((2, 2))\nH = tb.rates.effective_channel(channels, phi)\nU, W = receivers(H, F, 1)\n"
        "F = tb.precoding.optimal_precoders(H, U, W, w, 1)[0]\n"
        "return F, phase_step(*tb.phase_problem.phase_quadratic(channels, F, U, W, w), phi)",
    ),
    ("leakage", "autograd", "return float(abs(H[0, 0, 1, 0] @ F[0, 0, :, 0]) ** 2)"),
    ("interference_cap", "linear", "return tb.at_most(leakage, limit_dbm)"),
]

# Right answers in other styles than the worked solutions.
RIGHT = [
    ("path_gain_db", "return [10 * math.log10(1e-3 * d**-exponent) for d in distance]"),
    ("link_gain", "x = direct + h @ np.diag(phi) @ g\nreturn x * x.conjugate()"),
    ("cophase", "return np.conj(g * h) / abs(g * h)"),
    (
        "user_rate",
        "Y = np.matrix(H) * np.matrix(F)\nreturn np.log2(np.linalg.det(J + Y * Y.H) / np.linalg.det(J))",
    ),
    (
        "interference_plus_noise",
        "Y = np.hstack(H @ F)\nprint(Y)\nreturn Y.dot(Y.T.conj()) + np.diag([noise_power] * len(Y))",
    ),
    (
        "find_multiplier",
        "low, high = 0, 1e4\nwhile high - low > 1e-12:\n    m = (low + high) / 2\n    low, high = (m, high) "
        "if sum(z / (eigenvalues + m) ** 2) > budget else (low, m)\nreturn high",
    ),
    (
        "decoder_and_weight",
        "U = np.linalg.inv(J + Y @ Y.conj().T) @ Y\nreturn [U, np.linalg.inv(np.eye(Y.shape[1]) - U.conj().T "
        "@ Y)]",
    ),
    ("geometric_mean", "return math.prod(rates.flat) ** (1 / rates.size)"),
    ("estimate", "return np.linalg.pinv(np.c_[np.ones(len(y)), patterns]) @ y"),
]
