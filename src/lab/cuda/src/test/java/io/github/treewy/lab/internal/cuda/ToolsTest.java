package io.github.treewy.lab.internal.cuda;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.github.treewy.core.BadInputException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ToolsTest {
    @TempDir
    Path folder;

    @Test
    void aMissingToolIsNamedWithWhatToInstall() {
        Tools none = new Tools(Map.of("PATH", folder.toString(), "CUDA_HOME", folder.toString()));
        assertThatThrownBy(none::sdk)
                .isInstanceOf(BadInputException.class)
                .hasMessageContainingAll("TornadoVM SDK", "install");
        assertThatThrownBy(none::nvcc)
                .isInstanceOf(BadInputException.class)
                .hasMessageContainingAll("CUDA Toolkit", "install");
        assertThatThrownBy(none::hostCompiler)
                .isInstanceOf(BadInputException.class)
                .hasMessageContaining("apt install g++");
    }

    @Test
    void anSdkWithoutTheCudaBackEndIsRefused() throws IOException {
        Files.writeString(
                Files.createDirectory(folder.resolve("etc")).resolve("tornado.backend"),
                "tornado.backends=opencl-backend");
        assertThatThrownBy(new Tools(Map.of("TORNADOVM_HOME", folder.toString()))::sdk)
                .isInstanceOf(BadInputException.class)
                .hasMessageContaining("no CUDA back end");
    }

    @Test
    void aToolkitWithoutSm100IsRefused() throws IOException {
        Path nvcc = Files.createDirectory(folder.resolve("bin")).resolve("nvcc");
        Files.writeString(nvcc, "#!/bin/sh\necho 'Cuda compilation tools, release 12.4, V12.4.131'\n");
        assertThat(nvcc.toFile().setExecutable(true)).isTrue();
        assertThatThrownBy(new Tools(Map.of("CUDA_HOME", folder.toString()))::nvccVersion)
                .isInstanceOf(BadInputException.class)
                .hasMessageContaining("12.8 or later");
    }
}
