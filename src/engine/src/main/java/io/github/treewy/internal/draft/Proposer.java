package io.github.treewy.internal.draft;

import io.github.treewy.Sampling;
import io.github.treewy.internal.sample.Noise;
import io.github.treewy.internal.sample.Probabilities;
import io.github.treewy.internal.sample.Proposal;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;

/**
 * Gives a node its children, from the network's distribution mixed with n-gram lookup.
 *
 * <p>When sampling, a fixed shape draws its children from that distribution, and rejection sampling verifies them. A
 * grown tree cannot: which children it keeps depends on what was drawn, and on the clock. It runs the target's own race
 * with the drafter's weights, which predicts the target's sample and cannot change it.
 */
final class Proposer {
    /** How often the lookup's favourite is right when nothing is known yet, for each band of match lengths. */
    private static final double[] LOOKUP_PRIOR = {0.12, 0.3, 0.55, 0.8};

    /**
     * A greedy target takes its likeliest token, which a drafter's favourite is far more often than its probability
     * says.
     */
    private static final double GREEDY_SHARPNESS = 2.5;

    /** How often that token is among a network's candidates, before calibration. */
    private static final double GREEDY_HELD = 0.95;

    private static final class Guess {
        final int token;
        double weight;
        double score;

        Guess(int token, double weight) {
            this.token = token;
            this.weight = weight;
        }
    }

    private final Calibration calibration;
    private final boolean fixedShape;
    private final boolean sharpened;

    /** A network that imitates the target's distribution is {@code sharpened} for a greedy target. */
    Proposer(Calibration calibration, boolean fixedShape, boolean sharpened) {
        this.sharpened = sharpened;
        this.calibration = calibration;
        this.fixedShape = fixedShape;
    }

    /** Adds up to {@code width} children, the best first. */
    void addChildren(Node node, int width) {
        boolean greedy = Probabilities.isGreedy(node.draftState.sampling());
        List<Guess> guesses = fromNetwork(node, greedy);
        boolean network = !guesses.isEmpty();
        mixInLookup(node, guesses);
        guesses.removeIf(guess -> !(guess.weight > 0));
        if (node.grammar != null) {
            keepGrammatical(node, guesses);
        }
        if (guesses.isEmpty()) {
            return;
        }
        boolean racing = network && !greedy;
        if (racing) {
            race(node, guesses);
        } else {
            guesses.forEach(guess -> guess.score = guess.weight);
        }
        guesses.sort(Comparator.comparingDouble(guess -> -guess.score));
        if (racing && fixedShape) {
            node.drawnFrom = new Proposal(
                    guesses.stream().mapToInt(guess -> guess.token).toArray(),
                    guesses.stream().mapToDouble(guess -> guess.weight).toArray());
        }
        int kind = network
                ? Calibration.networkKind(node.depth == 0, greedy)
                : Calibration.lookupKind(node.matches.longest());
        for (Guess guess : guesses.subList(0, Math.min(width, guesses.size()))) {
            Node child = node.addChild(guess.token);
            child.confidence = guess.score;
            child.bin = Calibration.bin(kind, node.children.size() == 1, guess.score);
            child.value = node.value * calibration.corrected(child.bin, guess.score);
        }
    }

    /** The target shares the weight of the others among the tokens that the grammar allows, and so does the drafter. */
    private static void keepGrammatical(Node node, List<Guess> guesses) {
        double before = guesses.stream().mapToDouble(guess -> guess.weight).sum();
        guesses.removeIf(guess -> !node.allows(guess.token));
        double after = guesses.stream().mapToDouble(guess -> guess.weight).sum();
        guesses.forEach(guess -> guess.weight /= 1 - Math.min(before, 1 - 1e-9) + after);
    }

    /** Weights sum to the chance that the target's token is among the candidates. */
    private List<Guess> fromNetwork(Node node, boolean greedy) {
        int[] tokens = node.candidates.tokens();
        float[] logProbabilities = node.candidates.logProbabilities();
        double[] weights = new double[tokens.length];
        double held = 0;
        for (int i = 0; i < tokens.length; i++) {
            weights[i] = Math.exp(logProbabilities[i]);
            held += weights[i];
        }
        Sampling sampling = node.draftState.sampling();
        if (!greedy && tokens.length > 0) {
            Probabilities.fill(logProbabilities, sampling, weights);
        } else if (!sharpened) {
            held = 1;
        } else if (tokens.length > 0) {
            for (int i = 0; i < tokens.length; i++) {
                weights[i] = Math.exp(GREEDY_SHARPNESS * (logProbabilities[i] - logProbabilities[0]));
            }
            Probabilities.normalise(weights);
            held = GREEDY_HELD;
        }
        List<Guess> guesses = new ArrayList<>();
        for (int i = 0; i < tokens.length; i++) {
            guesses.add(new Guess(tokens[i], weights[i] * held));
        }
        return guesses;
    }

    private static void mixInLookup(Node node, List<Guess> guesses) {
        int matched = node.matches.longest();
        if (matched == 0) {
            return;
        }
        double share =
                guesses.isEmpty() ? LOOKUP_PRIOR[LookupTrust.band(matched)] : node.draftState.trust.share(matched);
        Map<Integer, Double> votes = node.matches.votes();
        for (Guess guess : guesses) {
            Double vote = votes.remove(guess.token);
            guess.weight = (1 - share) * guess.weight + (vote == null ? 0 : share * vote);
        }
        votes.forEach((token, vote) -> guesses.add(new Guess(token, share * vote)));
    }

    /** Leaves each score as a chance of winning: knowing the noise makes the drafter surer than its weights are. */
    private void race(Node node, List<Guess> guesses) {
        Noise.Purpose purpose = fixedShape ? Noise.Purpose.DRAFT : Noise.Purpose.TARGET;
        long stream = node.draftState.noise().stream(node.position() + 1, purpose);
        double held = 0;
        double total = 0;
        for (Guess guess : guesses) {
            guess.score = Math.pow(Noise.raceScore(guess.weight, stream, guess.token), 1.5);
            held += guess.weight;
            total += guess.score;
        }
        for (Guess guess : guesses) {
            guess.score *= held / total;
        }
    }
}
