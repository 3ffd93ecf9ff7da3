package io.github.treewy.core.internal.cpu;

import io.github.treewy.core.BadInputException;
import io.github.treewy.core.internal.cpu.x86.Cpuid;
import io.github.treewy.core.internal.cpu.x86.InstructionSet;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Chooses, once for the process, between kernels assembled for an instruction set and those on the Vector API. */
public final class CpuKernels {
    /** Forces a choice. The system property comes before the environment variable. */
    public static final String PROPERTY = "treewy.cpuKernels";

    private static final String VARIABLE = "TREEWY_CPU_KERNELS";
    private static final String VECTOR_API = "vector-api";
    private static final Logger LOG = LoggerFactory.getLogger(CpuKernels.class);

    private static boolean decided;
    private static @Nullable InstructionSet chosen;

    private CpuKernels() {}

    /** Empty for the Vector API. Throws {@link BadInputException} if neither can run, or not what was forced. */
    public static synchronized Optional<InstructionSet> instructionSet() {
        if (!decided) {
            String wanted = System.getProperty(PROPERTY, System.getenv().getOrDefault(VARIABLE, ""));
            chosen = choose(wanted.strip().toLowerCase(Locale.ROOT).replace('_', '-'), Cpuid::supported);
            if (chosen == null) {
                VectorModule.require();
            }
            decided = true;
        }
        return Optional.ofNullable(chosen);
    }

    /** As reports show it. */
    public static String name() {
        return instructionSet().map(InstructionSet::toString).orElse(VECTOR_API);
    }

    static @Nullable InstructionSet choose(String wanted, Supplier<List<InstructionSet>> probe) {
        if (wanted.equals(VECTOR_API)) {
            return null;
        }
        boolean automatic = wanted.isEmpty() || wanted.equals("auto");
        List<InstructionSet> supported;
        try {
            supported = probe.get();
        } catch (UnsupportedOperationException e) {
            if (!automatic) {
                throw new BadInputException(
                        VARIABLE + " asks for " + wanted + ", but " + e.getMessage() + "; unset it", e);
            }
            LOG.info("Using the Vector API's slower kernels, with f32 activations: {}", e.getMessage());
            return null;
        }
        for (InstructionSet set : supported) {
            if (automatic || set.toString().equals(wanted)) {
                return set;
            }
        }
        throw new BadInputException(
                VARIABLE + " asks for '" + wanted + "'; this processor runs " + supported + " and " + VECTOR_API);
    }
}
