package io.github.treewy.internal.grammar;

import com.fasterxml.jackson.databind.JsonNode;
import java.math.BigDecimal;
import java.math.RoundingMode;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The multiples of a step between two bounds, written without an exponent. A state is the text so far. */
final class BoundedNumber extends Rule.Terminal {
    private static final Pattern PREFIX = Pattern.compile("-?(?:(?:0|[1-9]\\d*)(?:\\.\\d*)?)?");
    private static final int DIGITS = 18;
    private static final BigDecimal FINEST = BigDecimal.ONE.movePointLeft(12);

    private final BigDecimal step;
    private final BigDecimal low;
    private final BigDecimal high;

    private BoundedNumber(BigDecimal step, BigDecimal low, BigDecimal high) {
        this.step = step;
        this.low = low;
        this.high = high;
    }

    /** From a schema's bounds and {@code multipleOf}. */
    static Rule of(JsonNode schema, boolean integer) {
        BigDecimal step = step(schema, integer);
        List<BigDecimal> lows = new ArrayList<>();
        List<BigDecimal> highs = new ArrayList<>();
        number(schema, "minimum").ifPresent(bound -> lows.add(round(bound, step, RoundingMode.CEILING)));
        number(schema, "maximum").ifPresent(bound -> highs.add(round(bound, step, RoundingMode.FLOOR)));
        number(schema, "exclusiveMinimum")
                .ifPresent(
                        bound -> lows.add(round(bound, step, RoundingMode.FLOOR).add(step)));
        number(schema, "exclusiveMaximum")
                .ifPresent(bound ->
                        highs.add(round(bound, step, RoundingMode.CEILING).subtract(step)));
        // An open side ends too, or a model could write digits for ever.
        BigDecimal far = Stream.concat(lows.stream(), highs.stream())
                .map(bound -> bound.abs().multiply(BigDecimal.TEN))
                .reduce(round(BigDecimal.TEN.pow(DIGITS), step, RoundingMode.FLOOR), BigDecimal::max);
        BigDecimal low = lows.stream().reduce(far.negate(), BigDecimal::max);
        BigDecimal high = highs.stream().reduce(far, BigDecimal::min);
        return low.compareTo(high) > 0 ? Rule.choice() : new BoundedNumber(step, low, high);
    }

    private static BigDecimal step(JsonNode schema, boolean integer) {
        BigDecimal step = number(schema, "multipleOf")
                .orElse(integer ? BigDecimal.ONE : FINEST)
                .stripTrailingZeros();
        if (step.signum() <= 0 || (integer && step.scale() > 0)) {
            throw Schemas.unenforceable("multipleOf", "unless it is positive, and whole for an integer");
        }
        return step.setScale(Math.max(integer ? 0 : 1, step.scale()));
    }

    private static Optional<BigDecimal> number(JsonNode schema, String keyword) {
        JsonNode value = schema.path(keyword);
        if (!value.isMissingNode() && !(value.isNumber() && Double.isFinite(value.doubleValue()))) {
            throw Schemas.malformed(keyword, "a number");
        }
        return value.isNumber() ? Optional.of(value.decimalValue()) : Optional.empty();
    }

    private static BigDecimal round(BigDecimal value, BigDecimal step, RoundingMode mode) {
        return value.divide(step, 0, mode).multiply(step);
    }

    @Override
    Object start() {
        return "";
    }

    @Override
    @Nullable
    Object next(Object state, int b) {
        if (b < '-' || b > '9') {
            return null;
        }
        String text = (String) state + (char) b;
        return PREFIX.matcher(text).matches() && canBecomeValid(text) ? text : null;
    }

    private boolean canBecomeValid(String text) {
        if (text.equals("-")) {
            return low.signum() < 0;
        }
        boolean negative = text.startsWith("-");
        BigDecimal least = negative ? high.negate().max(step) : low;
        BigDecimal most = negative ? low.negate() : high;
        BigDecimal from = new BigDecimal(text).abs();
        boolean point = text.contains(".");
        if (from.scale() + (text.endsWith(".") ? 1 : 0) > step.scale()) {
            return false;
        }
        // The sizes that begin with these digits lie in [from, from + width), and tenfold for each further whole digit.
        for (BigDecimal width = from.ulp(); from.compareTo(most) <= 0; width = width.scaleByPowerOfTen(1)) {
            BigDecimal first = round(from.max(least), step, RoundingMode.CEILING);
            if (first.compareTo(most) <= 0 && first.compareTo(from.add(width)) < 0) {
                return true;
            }
            if (point || from.signum() == 0) {
                return false;
            }
            from = from.scaleByPowerOfTen(1);
        }
        return false;
    }

    @Override
    boolean accepts(Object state) {
        String text = (String) state;
        if (text.isEmpty() || !Character.isDigit(text.charAt(text.length() - 1))) {
            return false;
        }
        BigDecimal value = new BigDecimal(text);
        return value.compareTo(low) >= 0
                && value.compareTo(high) <= 0
                && value.remainder(step).signum() == 0;
    }

    @Override
    boolean exhausted(Object state) {
        return ".0123456789-".chars().allMatch(b -> next(state, b) == null);
    }
}
