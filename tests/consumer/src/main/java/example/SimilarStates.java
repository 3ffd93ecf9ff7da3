package example;

import io.github.treewy.DraftInput;
import io.github.treewy.EngineOptions;
import io.github.treewy.Generation;
import io.github.treewy.ProbabilisticDrafter;
import io.github.treewy.Request;
import io.github.treewy.TreePolicy;
import io.github.treewy.TreeWy;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Guesses what came after earlier tokens, each weighed by how like the latest hidden state its own was. */
public class SimilarStates implements ProbabilisticDrafter {
    private record History(List<float[]> states) {}

    @Override
    public List<Integer> hiddenLayers() {
        return List.of(2);
    }

    @Override
    public Prediction predict(DraftInput input) {
        List<float[]> states = input.state(History.class, () -> new History(new ArrayList<>())).states();
        states.addAll(List.of(input.hiddenStates()));
        int[] tokens = input.tokens();
        Map<Integer, Double> guesses = new HashMap<>();
        for (int at = 0; at < states.size() - 1; at++) {
            guesses.merge(tokens[at + 2], likeness(states.get(at), states.getLast()), Double::sum);
        }
        double total = guesses.values().stream().reduce(Double.MIN_NORMAL, Double::sum);
        guesses.replaceAll((token, weight) -> weight / total);
        return path -> path.length == 0 ? guesses : Map.of();
    }

    private static double likeness(float[] a, float[] b) {
        double distance = 1e-3;
        for (int i = 0; i < a.length; i++) {
            distance += (a[i] - b[i]) * (a[i] - b[i]);
        }
        return Math.pow(distance, -4);
    }

    public static void main(String[] args) {
        EngineOptions options = EngineOptions.builder()
                .drafter(new SimilarStates())
                .tree(TreePolicy.bestFirst(4))
                .build();
        try (TreeWy model = TreeWy.open(Path.of(args[0]), options)) {
            Generation result = model.generate(Request.of("ROMEO:").withMaxTokens(64));
            System.out.printf("%s%n%.2f tokens a round%n", result.text(), result.acceptanceLength());
        }
    }
}
