package io.github.treewy.tests.engine;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.Generation;
import io.github.treewy.Request;
import io.github.treewy.Sampling;
import io.github.treewy.TreePolicy;
import io.github.treewy.TreeWy;
import io.github.treewy.core.BackendOptions;
import io.github.treewy.core.StateType;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A bf16 state turns the last bit of a sum into other tokens, so it shows whatever depends on the JIT or the clock. */
class RepeatabilityTest {
    private static final Path DEMO = Path.of(System.getProperty("treewy.root"), "hybrid-model", "demo");

    @ParameterizedTest
    @CsvSource({"NONE, auto", "AUTO, best:3", "AUTO, auto"})
    void theSameRequestGivesTheSameTokensColdAndWarm(DrafterKind drafter, String tree) {
        EngineOptions options = EngineOptions.builder()
                .backend(BackendOptions.named("cpu").withThreads(1))
                .stateType(StateType.BF16)
                .drafter(drafter)
                .tree(TreePolicy.parse(tree))
                .build();
        try (TreeWy model = TreeWy.open(DEMO, options)) {
            List<String> first = pass(model);
            assertThat(first).doesNotHaveDuplicates();
            assertThat(pass(model)).isEqualTo(first);
        }
    }

    private static List<String> pass(TreeWy model) {
        List<String> runs = new ArrayList<>();
        for (int seed = 0; seed < 4; seed++) {
            Sampling sampling = Sampling.builder().temperature(0.9).seed(seed).build();
            Generation result = model.generate(Request.of("ROMEO:")
                    .withMaxTokens(300)
                    .withSampling(sampling)
                    .withStopTokensIgnored(true));
            runs.add(result.rounds() + " rounds: " + result.text());
        }
        return runs;
    }
}
