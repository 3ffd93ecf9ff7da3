package io.github.treewy.tests.compare;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;
import static org.junit.jupiter.api.Assumptions.abort;

import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.PropertyNamingStrategies;
import io.github.treewy.app.internal.Main;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.lab.internal.compare.Comparison;
import io.github.treewy.lab.internal.compare.CompiledKernel;
import io.github.treewy.lab.internal.compare.CompiledKernel.Assembly;
import io.github.treewy.lab.internal.compare.CudaLab;
import io.github.treewy.lab.internal.compare.MeasuredRound;
import io.github.treewy.lab.internal.compare.Origin;
import io.github.treewy.tests.engine.Fixture;
import io.github.treewy.tests.release.JsonFields;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** One run of {@code treewy compare}, and the bounds that its figures must keep. */
@Tag("long")
class CompareTest {
    private static Path folder;
    private static String printed;
    private static Comparison comparison;

    @BeforeAll
    static void compare(@TempDir Path parent) throws IOException {
        try (CudaLab lab = CudaLab.open()) {
            lab.requireTools();
        } catch (BadInputException missing) {
            abort(missing.getMessage());
        }
        folder = parent.resolve("a b");
        StringWriter out = new StringWriter();
        StringWriter err = new StringWriter();
        int code = Main.run(
                new PrintWriter(out),
                new PrintWriter(err),
                "compare",
                "--out",
                folder.toString(),
                "--variant",
                "java=solve:example.PlainSolve::solve",
                "--variant",
                "cuda=reconstruction:" + Fixture.ROOT.resolve("tests/consumer/plain_reconstruction.cu"));
        assertThat(code).as(err.toString()).isZero();
        printed = out.toString();
        comparison = new ObjectMapper()
                .setPropertyNamingStrategy(PropertyNamingStrategies.SNAKE_CASE)
                .enable(DeserializationFeature.READ_ENUMS_USING_TO_STRING)
                .readValue(folder.resolve("report.json").toFile(), Comparison.class);
    }

    @Test
    void everyKernelFitsAGpuWithNoSpills() {
        assertThat(comparison.kernels()).isNotEmpty().allSatisfy(kernel -> {
            assertThat(kernel.threads()).isBetween(1, 1024);
            assertThat(kernel.assemblies())
                    .extracting(Assembly::architecture)
                    .containsExactly("sm_80", "sm_90", "sm_100");
            assertThat(kernel.assemblies()).allSatisfy(assembly -> {
                assertThat(assembly.spillBytes()).isZero();
                assertThat(assembly.sharedBytes()).isLessThanOrEqualTo(48 << 10);
                assertThat(assembly.occupancy()).isPositive();
            });
        });
    }

    @Test
    void bothSidesAreRightAndMoveNoLessThanTheyMust() {
        assertThat(comparison.rounds()).hasSize(42).allSatisfy(round -> {
            assertThat(round.error()).isLessThan(1e-6);
            assertThat(round.traffic().distinctBytes()).isGreaterThanOrEqualTo(round.leastBytes());
        });
    }

    @Test
    void theFusedPathTakesOneLaunchAndPassesOverTheStateOnce() {
        assertThat(fused()).hasSize(6).allSatisfy(round -> {
            assertThat(round.launches()).isOne();
            assertThat(round.stateBytesRead()).isEqualTo(round.stateBytes());
            assertThat(round.stateBytesWritten()).isEqualTo(round.stateBytes());
        });
    }

    @Test
    void theFusedPathMovesAtMost115PercentOfTheHandKernelsBytes() {
        assertThat(fused())
                .hasSize(6)
                .allSatisfy(round -> assertThat((double) round.traffic().bytes())
                        .isLessThanOrEqualTo(
                                1.15 * comparison.handOf(round).traffic().bytes()));
    }

    @ParameterizedTest
    @ValueSource(strings = {"sm_80", "sm_90", "sm_100"})
    void theFusedPathUsesAtMost150PercentOfTheHandKernelsRegisters(String architecture) {
        assertThat(fused())
                .hasSize(6)
                .allSatisfy(round -> assertThat((double) comparison.registersOf(round, architecture))
                        .isLessThanOrEqualTo(1.5 * comparison.registersOf(comparison.handOf(round), architecture)));
    }

    /** What the hand kernels touch at all is what the job needs, and the batch metadata. */
    @Test
    void theHandKernelIsNoStrawMan() {
        assertThat(fused().stream().map(comparison::handOf)).hasSize(6).allSatisfy(round -> {
            assertThat(round.launches()).isOne();
            assertThat(round.stateBytesRead()).isEqualTo(round.stateBytes());
            assertThat(round.traffic().distinctBytes()).isCloseTo(round.leastBytes(), within(4096L));
            assertThat(comparison.kernelsOf(round).getFirst().instructions())
                    .hasEntrySatisfying(
                            "global_vector", count -> assertThat(count).isPositive())
                    .containsEntry("local", 0);
        });
    }

    @Test
    void aProductOfUpTo16RowsReadsItsWeightsOnce() {
        assertThat(comparison.products()).hasSize(12).allSatisfy(product -> {
            assertThat(product.error()).isLessThan(1e-4);
            assertThat(product.kernels()).hasSize(product.rows() == 1 ? 1 : 2);
            assertThat(product.overWeights(product.weightLoads().sectors())).isBetween(1.0, 1.01);
            assertThat(product.overWeights(product.loads().distinctSectors())).isLessThan(1.1);
        });
        assertThat(printed).contains("weight sectors");
    }

    @ParameterizedTest
    @ValueSource(strings = {"java", "cuda"})
    void aVariantIsCountedInItsStagesPlace(String name) {
        assertThat(comparison.rounds())
                .filteredOn(round -> round.origin().label().equals("variant " + name))
                .hasSize(6)
                .allSatisfy(round -> assertThat(round.kernels()).hasSize(4).containsOnlyOnce("variant_" + name));
        assertThat(printed).contains("variant " + name);
    }

    @Test
    void theReportKeepsTheReleasesFields() throws IOException {
        assertThat(JsonFields.of(new ObjectMapper()
                        .readTree(folder.resolve("report.json").toFile())))
                .containsAll(JsonFields.ofTheRelease().get("compare"));
    }

    @Test
    void everyCuAndPtxIsWritten() {
        for (CompiledKernel kernel : comparison.kernels()) {
            assertThat(folder.resolve("kernels/" + kernel.name() + ".cu"))
                    .content()
                    .contains("__global__");
            assertThat(folder.resolve("kernels/" + kernel.name() + ".ptx"))
                    .content()
                    .contains(".entry");
        }
    }

    @Test
    void theTableAndThePageSayWhetherTimingWasMeasured() {
        boolean timed = comparison.gpu() != null;
        String sentence = timed ? "Timed on" : "Timing was not measured";
        assertThat(comparison.rounds()).allMatch(round -> round.times().isEmpty() != timed);
        assertThat(printed).contains(sentence, "least bytes", "java-staged");
        assertThat(folder.resolve("report.html"))
                .content()
                .contains(sentence, "<svg")
                .doesNotContain("src=", "href=");
    }

    private static List<MeasuredRound> fused() {
        return comparison.rounds().stream()
                .filter(round -> round.commit() == CommitStrategy.RECONSTRUCT
                        && round.origin().equals(Origin.JAVA))
                .toList();
    }
}
