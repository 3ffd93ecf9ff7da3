package io.github.treewy.internal.grammar;

import io.github.treewy.core.BadInputException;
import io.github.treewy.internal.grammar.CodePoints.Range;
import io.github.treewy.model.internal.io.FileErrors;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import java.util.regex.MatchResult;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Reads the regular part of ECMAScript's expressions, which are JSON Schema's, into a rule. */
final class RegexReader {
    private static final int MAX_DEPTH = 64;
    private static final Pattern COUNT = Pattern.compile("(?:([*+?])|\\{(\\d{1,6})(,(\\d{1,6})?)?})\\??");
    private static final Pattern GROUP = Pattern.compile("\\((?:\\?:|\\?P?<\\w+>|(?!\\?))");
    private static final Pattern HEX = Pattern.compile("x\\p{XDigit}{2}|u\\p{XDigit}{4}");
    private static final List<Range> DIGITS = ranges("09");
    private static final List<Range> WORD = ranges("09AZaz__");
    private static final List<Range> SPACES = ranges(
            "\t\r  \u00A0\u00A0\u1680\u1680\u2000\u200A\u2028\u2029\u202F\u202F\u205F\u205F\u3000\u3000\uFEFF\uFEFF");
    private static final List<Range> DOT = CodePoints.complement(ranges("\n\n\r\r\u2028\u2029"));

    private final String source;
    private final Function<List<Range>, Rule> character;
    private int at;

    private RegexReader(String source, Function<List<Range>, Rule> character) {
        this.source = source;
        this.character = character;
    }

    /**
     * The texts in which the expression finds a match.
     *
     * @param character how one character of a set is written
     */
    static Rule read(String source, Function<List<Range>, Rule> character) {
        RegexReader reader = new RegexReader(source, character);
        Rule rule = reader.alternatives(0);
        if (reader.at < source.length()) {
            throw reader.unsupported();
        }
        return rule;
    }

    /** The texts that the expression matches whole, where no character needs an escape. */
    static Rule plain(String source) {
        return read("^(?:" + source + ")$", CodePoints::except);
    }

    private Rule alternatives(int depth) {
        List<Rule> branches = new ArrayList<>();
        do {
            List<Rule> parts = new ArrayList<>();
            if (depth == 0 && !take('^')) {
                parts.add(anything());
            }
            while (at < source.length() && "|)$".indexOf(source.charAt(at)) < 0) {
                parts.add(counted(atom(depth)));
            }
            if (depth == 0 && !take('$')) {
                parts.add(anything());
            }
            branches.add(Rule.sequence(parts));
        } while (take('|'));
        return Rule.choice(branches);
    }

    private Rule anything() {
        return Rule.repeat(character.apply(CodePoints.ALL), 0, Rule.UNBOUNDED);
    }

    private Rule counted(Rule atom) {
        MatchResult count = take(COUNT);
        if (count == null) {
            return atom;
        }
        String sign = count.group(1);
        if (sign != null) {
            return Rule.repeat(atom, sign.equals("+") ? 1 : 0, sign.equals("?") ? 1 : Rule.UNBOUNDED);
        }
        int min = Integer.parseInt(count.group(2));
        int max = count.group(3) == null
                ? min
                : count.group(4) == null ? Rule.UNBOUNDED : Integer.parseInt(count.group(4));
        return Rule.repeat(atom, min, max);
    }

    private Rule atom(int depth) {
        if (depth < MAX_DEPTH && take(GROUP) != null) {
            Rule inside = alternatives(depth + 1);
            if (!take(')')) {
                throw unsupported();
            }
            return inside;
        }
        if ("(^*+?".indexOf(source.charAt(at)) >= 0) {
            throw unsupported();
        }
        return character.apply(take('.') ? DOT : take('[') ? bracketed() : single());
    }

    private List<Range> bracketed() {
        boolean negated = take('^');
        List<Range> set = new ArrayList<>();
        while (!take(']')) {
            List<Range> first = single();
            if (isOne(first) && !source.startsWith("-]", at) && take('-')) {
                List<Range> last = single();
                if (!isOne(last) || last.getFirst().last() < first.getFirst().first()) {
                    throw unsupported();
                }
                set.add(new Range(first.getFirst().first(), last.getFirst().last()));
            } else {
                set.addAll(first);
            }
        }
        return negated ? CodePoints.complement(set) : set;
    }

    /** A character, or an escape. */
    private List<Range> single() {
        boolean escaped = take('\\');
        MatchResult hex = escaped ? take(HEX) : null;
        if (hex != null) {
            return one(Integer.parseInt(hex.group().substring(1), 16));
        }
        if (at == source.length()) {
            throw unsupported();
        }
        int c = source.codePointAt(at);
        List<Range> set = !escaped || !Character.isLetterOrDigit(c)
                ? one(c)
                : switch (c) {
                    case 'd' -> DIGITS;
                    case 'w' -> WORD;
                    case 's' -> SPACES;
                    case 'D' -> CodePoints.complement(DIGITS);
                    case 'W' -> CodePoints.complement(WORD);
                    case 'S' -> CodePoints.complement(SPACES);
                    case 't', 'n', 'v', 'f', 'r' -> one('\t' + "tnvfr".indexOf(c));
                    default -> throw unsupported();
                };
        at += Character.charCount(c);
        return set;
    }

    private boolean take(char c) {
        boolean found = at < source.length() && source.charAt(at) == c;
        at += found ? 1 : 0;
        return found;
    }

    private @Nullable MatchResult take(Pattern pattern) {
        Matcher match = pattern.matcher(source).region(at, source.length());
        if (!match.lookingAt()) {
            return null;
        }
        at = match.end();
        return match;
    }

    private static List<Range> one(int c) {
        return List.of(new Range(c, c));
    }

    private static boolean isOne(List<Range> set) {
        return set.size() == 1 && set.getFirst().first() == set.getFirst().last();
    }

    /** From pairs of characters. */
    private static List<Range> ranges(String ends) {
        return IntStream.range(0, ends.length() / 2)
                .mapToObj(i -> new Range(ends.charAt(2 * i), ends.charAt(2 * i + 1)))
                .toList();
    }

    private BadInputException unsupported() {
        return Schemas.unenforceable(
                "pattern",
                "at offset " + at + " of " + FileErrors.quote(source)
                        + "; look-around, back-references, \\b, \\p and anchors inside a group are not supported");
    }
}
