package io.github.treewy.tests.engine;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.DrafterKind;
import io.github.treewy.EngineOptions;
import io.github.treewy.Generation;
import io.github.treewy.Request;
import io.github.treewy.TreePolicy;
import io.github.treewy.TreeWy;
import io.github.treewy.core.BackendOptions;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The trained block drafter of the demo model. */
class DemoBlockDrafterTest {
    static final Path DRAFTER = Fixture.DEMO.resolve("dflash");

    private static EngineOptions.Builder options(String tree) {
        return EngineOptions.builder()
                .backend(BackendOptions.named("cpu"))
                .drafter(DrafterKind.DFLASH)
                .draftModel(DRAFTER.toString())
                .tree(TreePolicy.parse(tree));
    }

    /** The drafter's KV lies in the target's pages, so it is whole wherever the target's is. */
    @ParameterizedTest
    @ValueSource(strings = {"2,2,2", "auto"})
    void draftsSurviveThePrefixCacheAndPreemption(String tree) {
        List<Request> requests = Stream.of("ROMEO:", "QUEEN:", "ROMEO:", "Who goes there?")
                .map(text -> Request.of((text + " I say.").repeat(12)).withMaxTokens(200))
                .toList();
        EngineOptions.Builder options = options(tree).context(400);
        try (TreeWy alone = TreeWy.open(Fixture.DEMO, options.prefixCache(false).build());
                TreeWy crowded = TreeWy.open(
                        Fixture.DEMO,
                        options.prefixCache(true)
                                .maxSequences(4)
                                .memory(3 << 20)
                                .build())) {
            List<Generation> together = crowded.generateAll(requests);
            for (int i = 0; i < requests.size(); i++) {
                Generation expected = alone.generate(requests.get(i));
                assertThat(together.get(i).tokenIds()).isEqualTo(expected.tokenIds());
                assertThat(tree.equals("auto") || together.get(i).rounds() == expected.rounds())
                        .isTrue();
            }
            assertThat(crowded.metrics().preemptions()).isPositive();
            crowded.generate(requests.getFirst().withMaxTokens(1));
            Generation again = crowded.generate(requests.getFirst());
            assertThat(again.cachedTokens()).isPositive();
            assertThat(tree.equals("auto")
                            || again.rounds() == together.getFirst().rounds())
                    .isTrue();
        }
    }

    @Test
    void theDemosDrafterIsAcceptedAndATreeAddsToItsChain() {
        double chain = DraftersTest.acceptance(options("1,1,1,1,1,1,1"), DraftersTest.OPENINGS);
        assertThat(chain).isGreaterThanOrEqualTo(1.5);
        assertThat(DraftersTest.acceptance(options("best:31"), DraftersTest.OPENINGS))
                .isGreaterThanOrEqualTo(1.2 * chain);
    }
}
