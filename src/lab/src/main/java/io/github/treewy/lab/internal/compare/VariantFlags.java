package io.github.treewy.lab.internal.compare;

import io.github.treewy.core.BadInputException;
import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine.Option;

/** {@code --variant}. */
public final class VariantFlags {
    @Option(
            names = "--variant",
            paramLabel = Variant.FORM,
            description =
                    "Your own kernel for ancestor-mask, pseudo-values, solve, reconstruction or fused: a .cu file, or a Class::method on TREEWY_CLASSPATH. May be repeated.")
    private List<String> given = new ArrayList<>();

    public List<Variant> variants() {
        List<Variant> variants = given.stream().map(Variant::parse).toList();
        if (variants.stream().map(Variant::name).distinct().count() < variants.size()) {
            throw new BadInputException("each --variant needs a name of its own");
        }
        return variants;
    }
}
