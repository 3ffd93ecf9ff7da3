package io.github.treewy.tests.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.fasterxml.jackson.databind.JsonNode;
import io.github.treewy.tests.cuda.TestDriver;
import java.nio.file.Path;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What a user with an NVIDIA GPU sees, in processes of their own on the test driver. */
class CudaCommandLineTest {
    private static final String GENERATE = "treewy generate ROMEO: --max-tokens 8 --device ";

    @TempDir
    Path folder;

    private Cli shell(String lines) throws Exception {
        TestDriver.cuda(true);
        return new Shell(folder).run(lines);
    }

    @Test
    void aDeviceWhoseKernelsDoNothingIsRefusedByName() throws Exception {
        shell("TEST_DRIVER=idle_kernels=1 " + GENERATE + "cuda:0")
                .assertRefused("cuda:0 (Test driver (no GPU)) failed");
    }

    @Test
    void aMissingNvrtcIsNotBlamedOnTheDriver() throws Exception {
        // An empty library of the driver's name does not bring NVRTC along, as the test driver would.
        Cli refused = shell("""
                g++ -shared -x c++ /dev/null -o "$WORK/libcuda.so.1"
                export LD_LIBRARY_PATH=$WORK
                ! ldconfig -p | grep -q libnvrtc || exit 77
                """ + GENERATE + "cuda:0");
        assumeTrue(refused.code() != 77, "NVRTC is installed for every program");
        refused.assertRefused("NVRTC comes with the CUDA Toolkit");
    }

    @Test
    void aSecondGpuIsNotTakenForTheFirst() throws Exception {
        shell("TEST_DRIVER=devices=2 " + GENERATE + "cuda:1").assertRefused("CUDA_VISIBLE_DEVICES=1");
    }

    @Test
    @Tag("long")
    void generateGivesTheTextOfTheCpuAndNoWarning() throws Exception {
        Cli cuda = shell(GENERATE + "cuda:0");
        assertThat(cuda.out()).isNotBlank().isEqualTo(shell(GENERATE + "cpu").out());
        assertThat(cuda.err()).doesNotContain("WARNING");
    }

    @Test
    @Tag("long")
    void aDeviceThatIsLostInMidGenerationEndsItWithOneLine() throws Exception {
        String endless = "treewy generate ROMEO: --max-tokens 400 --device ";
        Cli lost = shell("TEST_DRIVER=lose_device=3000 " + endless + "cuda:0 --no-cuda-graphs");
        assertThat(lost.code()).isEqualTo(2);
        assertThat(shell(endless + "cpu").out()).startsWith(lost.out().stripTrailing());
        assertThat(lost.err().lines().filter(line -> !line.startsWith("INFO") && !line.isBlank()))
                .singleElement()
                .asString()
                .contains("cuda:0", "CUDA_ERROR_ECC_UNCORRECTABLE");
    }

    @Test
    @Tag("long")
    void serveAnswers503WhenTheDeviceIsLost() throws Exception {
        Cli served = shell("""
                TEST_DRIVER=lose_device=3000 treewy serve --device cuda:0 --port 0 --memory 8MiB --context 512 2>"$WORK/log" &
                until url=$(grep -om1 'http://[0-9.]*:[0-9]*' "$WORK/log"); do kill -0 $!; sleep 0.2; done
                curl -s -w '\\n%{http_code}' "$url/v1/completions" -d '{"prompt": "A", "max_tokens": 400, "temperature": 0}'
                wait $! || echo " exit $?"
                cat "$WORK/log" >&2
                """);
        assertThat(served.out())
                .contains("cuda:0", "CUDA_ERROR_ECC_UNCORRECTABLE")
                .endsWith("503 exit 2\n");
        assertThat(served.err()).doesNotContain("\tat ", "TornadoVM-CUDA-JNI");
    }

    @Test
    @Tag("long")
    void theCheckRunsEveryKernelAndReportsADeviceThatFails() throws Exception {
        String check = "treewy devices --check --device cuda:0 --json --report \"$WORK/report\"";
        JsonNode report = shell(check).json();
        assertThat(report.get("passed").asBoolean()).isTrue();
        assertThat(report.findValuesAsText("kernel"))
                .contains("sample", "tree delta in stages, bf16", "matmul Q6_K, int16");
        assertThat(report.get("times"))
                .hasSizeGreaterThan(5)
                .allMatch(it -> it.get("microseconds").asDouble() > 0);

        assertThat(shell("TEST_DRIVER=fail_launch=30 " + check).code()).isEqualTo(1);
        assertThat(folder.resolve("report")).content().contains("\"passed\":false", "CUDA_ERROR_LAUNCH_FAILED");
    }
}
