package io.github.treewy.app.internal.cli;

import io.github.treewy.DrafterKind;
import io.github.treewy.TreePolicy;
import io.github.treewy.core.Activations;
import io.github.treewy.core.BadInputException;
import io.github.treewy.core.CommitStrategy;
import io.github.treewy.core.Rule;
import io.github.treewy.core.StateType;
import java.util.Arrays;
import java.util.Locale;
import java.util.function.Function;
import picocli.CommandLine;

/** How the command line spells the project's own types. */
public final class Converters {
    private Converters() {}

    public static void register(CommandLine line) {
        add(line, CommitStrategy.class, text -> choice(CommitStrategy.class, text));
        add(line, StateType.class, text -> choice(StateType.class, text));
        add(line, Activations.class, text -> choice(Activations.class, text));
        add(line, Rule.class, text -> choice(Rule.class, text));
        add(line, DrafterKind.class, text -> choice(DrafterKind.class, text));
        add(line, TreePolicy.class, TreePolicy::parse);
        add(line, IntList.class, IntList::parse);
        add(line, ByteSize.class, ByteSize::parse);
    }

    /** The constant whose label is {@code text}, in any case, with - or _. */
    public static <E extends Enum<E>> E choice(Class<E> type, String text) {
        String label = text.strip().toLowerCase(Locale.ROOT).replace('_', '-');
        return Arrays.stream(type.getEnumConstants())
                .filter(constant -> constant.toString().equals(label))
                .findFirst()
                .orElseThrow(() -> new BadInputException(
                        "'" + text + "' is not one of " + Arrays.toString(type.getEnumConstants())));
    }

    private static <T> void add(CommandLine line, Class<T> type, Function<String, T> parser) {
        line.registerConverter(type, text -> {
            try {
                return parser.apply(text);
            } catch (BadInputException e) {
                throw new CommandLine.TypeConversionException(e.getMessage());
            }
        });
    }
}
