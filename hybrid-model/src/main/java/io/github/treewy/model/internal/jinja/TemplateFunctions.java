package io.github.treewy.model.internal.jinja;

import com.hubspot.jinjava.interpret.Context;
import com.hubspot.jinjava.interpret.JinjavaInterpreter;
import com.hubspot.jinjava.lib.exptest.ExpTest;
import com.hubspot.jinjava.lib.filter.Filter;
import com.hubspot.jinjava.lib.fn.ELFunctionDefinition;
import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.io.FileErrors;
import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** The functions that Jinjava lacks. Public because it calls them by name. */
public final class TemplateFunctions {
    private static final Pattern FILTER_OR_TEST = Pattern.compile("(?:\\||\\bis\\s+(?:not\\s)?)\\s*(\\w+)");

    private TemplateFunctions() {}

    static void register(Context context, String source) {
        context.registerFunction(
                new ELFunctionDefinition("", "raise_exception", TemplateFunctions.class, "raise", Object.class));
        context.registerFunction(
                new ELFunctionDefinition("", "item_at", TemplateFunctions.class, "itemAt", Object.class, int.class));
        PythonFilter.NAMES.forEach(name -> context.registerFilter(new PythonFilter(name)));
        FILTER_OR_TEST.matcher(source).results().map(use -> use.group(1)).forEach(name -> {
            if (context.getFilter(name) == null) {
                context.registerFilter(new Missing(name));
            }
            if (context.getExpTest(name) == null) {
                context.registerExpTest(new Missing(name));
            }
        });
    }

    @SuppressWarnings("DoNotCallSuggester") // Templates call it.
    public static Object raise(Object message) {
        throw new BadInputException("the model's chat template refuses these messages: " + FileErrors.quote(message));
    }

    public static @Nullable Object itemAt(Object items, int index) {
        return items instanceof List<?> list && index >= 0 && index < list.size() ? list.get(index) : null;
    }

    /** Jinjava would take a filter or a test that it lacks for one that gives null. A branch never taken may name one. */
    public record Missing(String name) implements Filter, ExpTest {
        @Override
        public String getName() {
            return name;
        }

        @Override
        public Object filter(@Nullable Object value, JinjavaInterpreter interpreter, String... arguments) {
            throw JinjaSource.unsupported("the filter " + name + " is not supported");
        }

        @Override
        public boolean evaluate(@Nullable Object value, JinjavaInterpreter interpreter, Object... arguments) {
            throw JinjaSource.unsupported("the test " + name + " is not supported");
        }
    }
}
