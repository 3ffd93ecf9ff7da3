package io.github.treewy.lab.internal.cuda;

import static org.junit.jupiter.api.Assumptions.abort;

import io.github.treewy.core.BadInputException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.List;

/** The tool chain that these tests share. Each getter skips the test if its tool is missing. */
final class Installed {
    private static final Toolchain CHAIN = new Toolchain(new Tools(System.getenv()));

    private Installed() {}

    static Toolchain hostCompiler() {
        return requiring(CHAIN.tools::hostCompiler);
    }

    static Toolchain cudaBackEnd() {
        hostCompiler();
        return requiring(CHAIN.tools::sdk);
    }

    static Toolchain nvcc() {
        hostCompiler();
        return requiring(CHAIN.tools::nvccVersion);
    }

    /** Builds a C++ test resource into a program, with the toolkit's headers but not its runtime. */
    static Path program(String resource, Object... more) throws IOException {
        Toolchain chain = nvcc();
        Path program = chain.scratch.fresh("program");
        try (InputStream in = Installed.class.getResourceAsStream(resource)) {
            Path source = chain.scratch.write(resource, new String(in.readAllBytes(), StandardCharsets.UTF_8));
            Tools.run(
                    chain.tools.nvcc(),
                    "-std=c++17",
                    "-cudart=none",
                    "-cudadevrt=none",
                    source,
                    List.of(more),
                    "-o",
                    program);
        }
        return program;
    }

    private static Toolchain requiring(Runnable tool) {
        try {
            tool.run();
            return CHAIN;
        } catch (BadInputException missing) {
            return abort(missing.getMessage());
        }
    }
}
