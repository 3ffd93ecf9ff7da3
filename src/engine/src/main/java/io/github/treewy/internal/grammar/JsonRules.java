package io.github.treewy.internal.grammar;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.TextNode;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** JSON's own syntax. White space and digits are bounded, so that a model cannot write them for ever. */
final class JsonRules {
    static final Rule SPACE = RegexReader.plain("| |\\n[ \\t]{0,32}");
    static final Rule COMMA = Rule.sequence(Rule.literal(","), SPACE);
    static final Rule COLON = Rule.sequence(Rule.literal(":"), SPACE);
    static final Rule BOOLEAN = RegexReader.plain("true|false");
    static final Rule INTEGER = RegexReader.plain("0|-?[1-9]\\d{0,17}");
    static final Rule NUMBER = RegexReader.plain("-?(?:0|[1-9]\\d{0,17})(?:\\.\\d{1,20})?(?:[eE][-+]?\\d\\d?)?");

    /** An escaped surrogate comes only as one of a pair. */
    private static final Rule CHARACTER = Rule.choice(
            CodePoints.inJson(CodePoints.ALL),
            RegexReader.plain("\\\\(?:/|u(?:[0-9a-cefA-CEF]HHH|[dD][0-7]HH|[dD][89abAB]HH\\\\u[dD][c-fC-F]HH))"
                    .replace("H", "[0-9a-fA-F]")));

    static final Rule ANY = any();
    static final Rule OBJECT = map(string(0, Rule.UNBOUNDED), ANY, 0, Rule.UNBOUNDED);

    private static final String DAY =
            "(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)";
    private static final String LEAP_YEAR =
            "(?:[1-9]\\d(?:0[48]|[2468][048]|[13579][26])|(?:[2468][048]|[13579][26])00)";
    private static final String DATE = "(?:[1-9]\\d{3}-" + DAY + "|" + LEAP_YEAR + "-02-29)";
    private static final String TIME =
            "(?:[01]\\d|2[0-3])(?::[0-5]\\d){2}(?:\\.\\d{1,9})?(?:Z|\\+00:00|[-+](?:0[1-9]|1[0-4]):[0-5]\\d)";
    private static final String CLOCK = "T(?:NH(?:NM(?:NS)?)?|NM(?:NS)?|NS)";
    private static final String LABEL = "[a-zA-Z0-9](?:[-a-zA-Z0-9]{0,28}[a-zA-Z0-9])?";
    private static final String HOST = "(?:" + LABEL + "\\.){1,6}[a-zA-Z]{2,24}";
    private static final String OCTET = "(?:25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)";
    private static final String IN_URI = "(?:[-\\w.~!$&'()*+,;=:@/?]|%[0-9a-fA-F]{2})*";

    /** For each {@code format}, the usual ones of its strings. */
    static final Map<String, String> FORMATS = Map.of(
            "date",
            DATE,
            "time",
            TIME,
            "date-time",
            DATE + "T" + TIME,
            "duration",
            ("P(?:NW|" + CLOCK + "|(?:NY(?:NM(?:ND)?)?|NM(?:ND)?|ND)(?:" + CLOCK + ")?)").replace("N", "\\d{1,9}"),
            "uuid",
            "H{8}(?:-H{4}){3}-H{12}".replace("H", "[0-9a-fA-F]"),
            "email",
            "[-\\w+]{1,20}(?:\\.[-\\w+]{1,20}){0,2}@" + HOST,
            "hostname",
            HOST,
            "ipv4",
            OCTET + "(?:\\." + OCTET + "){3}",
            "uri",
            "[a-z][-a-z0-9+.]{0,15}://[a-zA-Z0-9][-a-zA-Z0-9.]*(?::\\d{1,4})?(?:[/?]" + IN_URI + ")?(?:#" + IN_URI
                    + ")?");

    private JsonRules() {}

    private static Rule any() {
        Rule.Choice value = new Rule.Choice();
        Rule text = string(0, Rule.UNBOUNDED);
        value.parts.addAll(List.of(
                text,
                NUMBER,
                BOOLEAN,
                Rule.literal("null"),
                enclosed("[", separated(value, 0, Rule.UNBOUNDED), "]"),
                map(text, value, 0, Rule.UNBOUNDED)));
        return value;
    }

    static Rule string(int min, int max) {
        return quoted(Rule.repeat(CHARACTER, min, max));
    }

    static Rule quoted(Rule inside) {
        return Rule.sequence(Rule.literal("\""), inside, Rule.literal("\""));
    }

    static Rule map(Rule key, Rule value, int min, int max) {
        return enclosed("{", separated(Rule.sequence(key, COLON, value), min, max), "}");
    }

    static Rule enclosed(String open, Rule inside, String close) {
        return Rule.sequence(Rule.literal(open), SPACE, inside, SPACE, Rule.literal(close));
    }

    /** From {@code min} to {@code max} items, with commas between them. */
    static Rule separated(Rule item, int min, int max) {
        Rule more =
                Rule.repeat(Rule.sequence(COMMA, item), Math.max(0, min - 1), max == Rule.UNBOUNDED ? max : max - 1);
        return min == 0 ? Rule.optional(Rule.sequence(item, more)) : Rule.sequence(item, more);
    }

    /** Exactly this value. */
    static Rule constant(JsonNode value) {
        if (!value.isContainerNode()) {
            return Rule.literal(value.toString());
        }
        List<Rule> parts = new ArrayList<>();
        value.forEachEntry((key, item) -> parts.addAll(List.of(COMMA, member(key, constant(item)))));
        if (value.isArray()) {
            value.forEach(item -> parts.addAll(List.of(COMMA, constant(item))));
        }
        Rule inside = Rule.sequence(parts.stream().skip(1).toList());
        return value.isArray() ? enclosed("[", inside, "]") : enclosed("{", inside, "}");
    }

    static Rule member(String key, Rule value) {
        return Rule.sequence(Rule.literal(TextNode.valueOf(key).toString()), COLON, value);
    }
}
