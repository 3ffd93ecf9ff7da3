package io.github.treewy.internal.draft;

/**
 * The weight of n-gram lookup beside the network's distribution, by the length of the match. It is learned from where
 * the two disagreed in this one request, so a seeded run never depends on other requests.
 */
final class LookupTrust {
    /** The first guess, for each {@link #band}. */
    private static final double[] PRIOR = {0.01, 0.05, 0.2, 0.55};

    private static final double PRIOR_WEIGHT = 3;

    private final int[] wins = new int[PRIOR.length];
    private final int[] contests = new int[PRIOR.length];

    /** NgramLookup of 1, 2 to 3, 4 to 7, and 8 or more tokens. */
    static int band(int matched) {
        return Math.min(PRIOR.length - 1, 31 - Integer.numberOfLeadingZeros(matched));
    }

    double share(int matched) {
        int band = band(matched);
        return (wins[band] + PRIOR_WEIGHT * PRIOR[band]) / (contests[band] + PRIOR_WEIGHT);
    }

    /** Notes the token that really followed a node. */
    void observe(Node node, int actual) {
        int lookup = node.matches.favourite();
        int[] guesses = node.candidates.tokens();
        if (lookup >= 0 && guesses.length > 0 && lookup != guesses[0] && (actual == lookup || actual == guesses[0])) {
            int band = band(node.matches.longest());
            contests[band]++;
            wins[band] += actual == lookup ? 1 : 0;
        }
    }
}
