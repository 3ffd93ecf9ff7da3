package io.github.treewy.internal.draft;

import io.github.treewy.ProbabilisticDrafter;
import io.github.treewy.core.BadInputException;
import io.github.treewy.internal.device.ModelRunner;
import io.github.treewy.internal.device.Outputs;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** A caller's {@link ProbabilisticDrafter}. What it throws, or gets wrong, ends only its own sequence. */
final class CallersNetwork implements Network {
    private static final double ROUNDING = 1e-3;

    private final ProbabilisticDrafter drafter;
    private final DraftInputs inputs;
    private final int vocabulary;
    private final int kept;
    private final Map<DraftState, ProbabilisticDrafter.Prediction> predictions = new HashMap<>();

    /** It keeps so many of a node's candidates. */
    CallersNetwork(ProbabilisticDrafter drafter, ModelRunner target, int kept) {
        this.drafter = drafter;
        this.kept = kept;
        inputs = new DraftInputs(target);
        vocabulary = target.pools().layout().config().vocabulary();
    }

    @Override
    public boolean predictsAtOnce() {
        return true;
    }

    @Override
    public void observe(List<CommittedRows> step) {
        inputs.observe(step);
    }

    @Override
    public void start(List<CommittedRows> step, List<Node> roots) {
        predictions.clear();
        for (Node root : roots) {
            guarded(root, () -> predictions.put(root.draftState, drafter.predict(inputs.take(root.draftState))));
        }
        expand(roots);
    }

    @Override
    public void expand(List<Node> level) {
        for (Node node : level) {
            ProbabilisticDrafter.Prediction prediction = predictions.get(node.draftState);
            if (prediction != null) {
                guarded(node, () -> node.candidates = candidates(prediction.after(path(node))));
            }
        }
    }

    private void guarded(Node node, Runnable call) {
        try {
            call.run();
        } catch (RuntimeException | Error e) {
            predictions.remove(node.draftState);
            node.draftState.fail(e);
        }
    }

    private static int[] path(Node node) {
        int[] tokens = new int[node.depth];
        for (Node at = node; at.parent != null; at = at.parent) {
            tokens[at.depth - 1] = at.token;
        }
        return tokens;
    }

    private Outputs.Candidates candidates(Map<Integer, Double> guesses) {
        double sum = guesses.values().stream()
                .mapToDouble(p -> p >= 0 ? p : Double.NaN)
                .sum();
        if (!(sum <= 1 + ROUNDING)) {
            throw new BadInputException("the drafter's probabilities must be at least 0 and sum to at most 1");
        }
        List<Map.Entry<Integer, Double>> best = guesses.entrySet().stream()
                .filter(guess -> guess.getValue() > 0)
                .sorted(Map.Entry.<Integer, Double>comparingByValue()
                        .reversed()
                        .thenComparing(Map.Entry.comparingByKey()))
                .limit(kept)
                .toList();
        int[] tokens = best.stream().mapToInt(Map.Entry::getKey).toArray();
        CustomDrafting.requireKnownTokens(tokens, vocabulary);
        float[] logProbabilities = new float[tokens.length];
        for (int i = 0; i < tokens.length; i++) {
            logProbabilities[i] = (float) Math.log(best.get(i).getValue());
        }
        return new Outputs.Candidates(tokens, logProbabilities);
    }

    @Override
    public void release(DraftState draftState) {
        inputs.release(draftState);
    }
}
