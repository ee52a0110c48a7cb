//! What a report says of each test: its title, its regime, and whether it is held out.

/// The kinds of flow, which ask different things of a closure.
pub const REGIMES: [&str; 4] = ["transition", "moderate", "inertial", "shear"];
/// The name of the score over all regimes.
pub const ALL: &str = "all";

/// A built-in flow on one grid.
pub struct Entry {
    pub name: &'static str,
    pub regime: &'static str,
    /// Whether no built-in closure was fitted to it, so that its score is a fair test.
    pub is_held_out: bool,
    /// Whether a perfect LES would match the reference. A law or a published table is not that exact.
    pub is_exact: bool,
    title: &'static str,
}

const fn entry(name: &'static str, regime: &'static str, title: &'static str) -> Entry {
    Entry { name, regime, is_held_out: false, is_exact: true, title }
}

impl Entry {
    const fn held_out(self) -> Self {
        Self { is_held_out: true, ..self }
    }

    const fn inexact(self) -> Self {
        Self { is_exact: false, ..self }
    }
}

pub const FLOWS: [Entry; 12] = [
    entry("vortex-1600-n32", "transition", "The Taylor-Green vortex at Re 1600, on 32³"),
    entry("vortex-1600-n64", "transition", "The Taylor-Green vortex at Re 1600, on 64³"),
    entry("vortex-3000-n64", "transition", "The Taylor-Green vortex at Re 3000, on 64³").held_out(),
    entry("forced-n32", "moderate", "Forced isotropic turbulence, on 32³"),
    entry("forced-n64", "moderate", "Forced isotropic turbulence, on 64³"),
    entry("forced-64x32x16", "moderate", "Forced isotropic turbulence, on 64×32×16"),
    entry("decay-n32", "moderate", "Decaying isotropic turbulence, on 32³").held_out(),
    entry("decay-n64", "moderate", "Decaying isotropic turbulence, on 64³").held_out(),
    entry("inertial-n32", "inertial", "Kolmogorov's inertial range, on 32³").held_out().inexact(),
    entry("grid-n64", "inertial", "Comte-Bellot and Corrsin's grid turbulence, on 64³").inexact(),
    entry("jhtdb-n64", "inertial", "The Johns Hopkins forced turbulence, on 64³").inexact(),
    entry("jet-32x48x32", "shear", "A temporal plane jet, on 32×48×32").held_out(),
];

/// The tests that are no flow, each with its title and what a reader must know about it.
pub const OTHER_TESTS: [(&str, &str, &str); 3] = [
    (
        "apriori",
        "Against the exact stress",
        "The closure is given one DNS field, cut to 32³ as in the LES. Its stress and its local \
         dissipation are correlated with the exact ones. The ratio is that of the mean \
         dissipations, and backscatter is the part of the points at which energy goes back to the \
         resolved flow. The chart is the closure's fingerprint: the viscosity that would take the \
         same energy from each shell. None of this counts in the scores.",
    ),
    (
        "invariance",
        "Invariance",
        "The relative change in what the closure does to a field, when a uniform flow is added, \
         the axes are rotated, or the units of length and time are changed.",
    ),
    ("cost", "The cost of a step", ""),
];

pub fn find(test: &str) -> Option<&'static Entry> {
    FLOWS.iter().find(|entry| entry.name == test)
}

/// A user's flow is a regime of its own.
pub fn regime(test: &str) -> &str {
    find(test).map_or(test, |entry| entry.regime)
}

/// Whether a user's flow of this name could be mistaken for a part of the bench.
pub fn is_taken(name: &str) -> bool {
    find(name).is_some()
        || OTHER_TESTS.iter().any(|test| test.0 == name)
        || REGIMES.contains(&name)
        || name == ALL
}

/// What a chart's legend calls the reference of a test.
pub fn reference(test: &str) -> &'static str {
    match test {
        "inertial-n32" => "Kolmogorov's law",
        "grid-n64" => "measured",
        "jhtdb-n64" => "DNS",
        "apriori" => "exact, from the DNS",
        _ => "DNS, cut to the grid",
    }
}

/// The title of a test, and a sentence or two about it.
pub fn describe(test: &str) -> (String, String) {
    if let Some(entry) = find(test) {
        let fitting = match entry.is_held_out {
            true => "It is held out: no built-in closure was fitted to it.",
            false => "It is open to fitting, so it may flatter a closure that was tuned on it.",
        };
        let about = format!("This flow is in the {} regime. {fitting}", entry.regime);
        return (entry.title.into(), about);
    }
    match OTHER_TESTS.iter().find(|other| other.0 == test) {
        Some(&(_, title, about)) => (title.into(), about.into()),
        None => (
            format!("Your flow, {test}"),
            format!("Its control and its rivals were run with it. It does not count in {ALL}."),
        ),
    }
}
