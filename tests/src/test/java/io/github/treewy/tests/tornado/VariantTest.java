package io.github.treewy.tests.tornado;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.abort;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.core.BadInputException;
import io.github.treewy.lab.internal.compare.CudaLab;
import io.github.treewy.tests.engine.Fixture;
import io.github.treewy.tests.kernel.Run;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import uk.ac.manchester.tornado.api.KernelContext;
import uk.ac.manchester.tornado.api.types.arrays.FloatArray;
import uk.ac.manchester.tornado.api.types.arrays.IntArray;

/**
 * Users' own kernels in {@code bench kernel}, and the example of a task graph. CompareTest has variants in {@code
 * compare}.
 */
@Tag("long")
class VariantTest {
    private static final String BENCH =
            "bench kernel --backend tornado --layers 1 --seconds 0 --nodes 4 --commit reconstruct --json --variant";
    private static final Path CUDA = Fixture.ROOT.resolve("tests/consumer/plain_reconstruction.cu");

    /** A solve that solves nothing. */
    public static class Wrong {
        public static void idle(
                KernelContext context,
                IntArray params,
                IntArray metadata,
                FloatArray q,
                FloatArray k,
                FloatArray v,
                FloatArray g,
                FloatArray beta,
                FloatArray o,
                FloatArray u,
                FloatArray mask,
                FloatArray states,
                FloatArray nodeLog) {
            if (context.globalIdx == 0) {
                o.set(0, u.get(0));
            }
        }
    }

    @Test
    void aJavaVariantIsCheckedAndTimedBesideOurKernels() throws IOException {
        JsonNode rows =
                Run.of(BENCH, "plain=solve:example.PlainSolve::solve,64").json();
        assertThat(rows.findValuesAsText("commit")).containsExactly("reconstruct", "variant plain");
        assertThat(rows.get(1).get("error").asDouble()).isLessThan(2e-6);
        assertThat(rows.get(1).get("millis").asDouble()).isPositive();
    }

    @Test
    void aWrongJavaVariantIsNotTimed() {
        Run.of(BENCH, "idle=solve:" + Wrong.class.getName() + "::idle").refused("differs from fp64");
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "x | NAME=STAGE:SOURCE",
                "x=sieve:example.PlainSolve::solve | unknown stage",
                "x=solve:example.Absent::solve | TREEWY_CLASSPATH",
                "x=solve:example.PlainSolve::other | StageLayout",
                "x=solve:example.PlainSolve::solve,2000 | threads",
                "x=solve:absent.cu | absent.cu"
            })
    void aVariantThatIsNotThereIsNamed(String variant, String cause) {
        Run.of(BENCH, variant).refused(cause);
    }

    @Test
    void aCudaVariantThatGivesAWrongStateIsRefused(@TempDir Path folder) throws IOException {
        try (CudaLab lab = CudaLab.open()) {
            lab.requireTools();
        } catch (BadInputException missing) {
            abort(missing.getMessage());
        }
        Path wrong = Files.writeString(
                folder.resolve("wrong.cu"), Files.readString(CUDA).replace("decay * state", "state"));
        Run.of(BENCH, List.of("undecayed=reconstruction:" + wrong)).refused("differs from the fp64 reference");
    }
}
