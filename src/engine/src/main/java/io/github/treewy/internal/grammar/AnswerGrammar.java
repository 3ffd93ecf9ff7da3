package io.github.treewy.internal.grammar;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.fasterxml.jackson.databind.node.TextNode;
import io.github.treewy.Request;
import io.github.treewy.ToolChoice;
import io.github.treewy.core.BadInputException;
import io.github.treewy.model.internal.io.FileErrors;
import io.github.treewy.model.internal.text.ChatTemplate.Thinking;
import io.github.treewy.model.internal.text.ChatTemplate.ToolSyntax;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The grammar of a whole answer: free thoughts, then JSON of the request's format, or calls of its tools. */
public final class AnswerGrammar {
    /** What may stand between tags. */
    private static final Rule GAP = RegexReader.plain("\\n?");

    private static final Rule LEAD = RegexReader.plain("\\n{0,2}| ");

    private AnswerGrammar() {}

    /** Null if the request leaves the answer free. */
    public static @Nullable Grammar of(
            Request request, List<ToolDefinition> tools, ToolSyntax syntax, Thinking thinking) {
        ToolChoice choice = request.toolChoice();
        boolean required = choice.mode() == ToolChoice.Mode.REQUIRED;
        List<ToolDefinition> callable = callable(tools, choice);
        Optional<Rule> format = request.jsonSchema().map(AnswerGrammar::format);
        boolean restricted = !callable.isEmpty()
                && (callable.size() < tools.size() || callable.stream().anyMatch(ToolDefinition::strict));
        if (!required && format.isEmpty() && !restricted) {
            return null;
        }
        Rule call = Rule.choice(callable.stream()
                .map(tool -> call(tool, syntax, required || tool.strict()))
                .toList());
        Rule open = Rule.literal(Marks.CALL);
        Rule calls = Rule.sequence(
                call, Rule.repeat(Rule.sequence(GAP, open, call), 0, choice.parallel() ? Rule.UNBOUNDED : 0));
        if (!required && format.isEmpty()) {
            Rule text = Rule.choice(TextUntil.end(Marks.CALL), Rule.sequence(TextUntil.mark(Marks.CALL), calls));
            return new Grammar(afterThoughts(text, Rule.sequence(), thinking));
        }
        Rule called = Rule.sequence(open, calls);
        return new Grammar(afterThoughts(required ? called : Rule.choice(called, format.get()), LEAD, thinking));
    }

    public static void requireEnforceable(String schema) {
        format(schema);
    }

    private static List<ToolDefinition> callable(List<ToolDefinition> tools, ToolChoice choice) {
        for (String name : choice.names()) {
            if (tools.stream().noneMatch(tool -> tool.name().equals(name))) {
                throw new BadInputException(
                        "the tool choice names '" + FileErrors.quote(name) + "', which is not among the tools");
            }
        }
        if (choice.mode() == ToolChoice.Mode.REQUIRED && tools.isEmpty()) {
            throw new BadInputException("a call is required, but the prompt has no tools");
        }
        return tools.stream()
                .filter(tool -> choice.mode() != ToolChoice.Mode.NONE
                        && (choice.names().isEmpty() || choice.names().contains(tool.name())))
                .toList();
    }

    private static Rule afterThoughts(Rule answer, Rule lead, Thinking thinking) {
        Rule thoughts = Rule.sequence(TextUntil.mark(Marks.THINK_END), lead);
        return switch (thinking) {
            case OPEN -> Rule.sequence(thoughts, answer);
            case POSSIBLE -> Rule.sequence(Rule.optional(Rule.sequence(Rule.literal(Marks.THINK), thoughts)), answer);
            case NONE -> answer;
        };
    }

    /** The JSON that is valid under a schema. */
    static Rule format(String text) {
        JsonNode schema = Schemas.parse(text, "the schema");
        return requireSatisfiable(
                new SchemaCompiler(schema).json(schema.isMissingNode() ? TextNode.valueOf(text) : schema));
    }

    /** A call, after its opening tag. */
    private static Rule call(ToolDefinition tool, ToolSyntax syntax, boolean enforced) {
        try {
            Rule inside = syntax == ToolSyntax.XML ? inTags(tool, enforced) : asJson(tool, enforced);
            return requireSatisfiable(Rule.sequence(GAP, inside, GAP, Rule.literal(Marks.CALL_END)));
        } catch (BadInputException e) {
            throw new BadInputException("in the tool '" + FileErrors.quote(tool.name()) + "', " + e.getMessage(), e);
        }
    }

    private static Rule asJson(ToolDefinition tool, boolean enforced) {
        Rule arguments = enforced ? new SchemaCompiler(tool.parameters()).json(objectsOf(tool)) : JsonRules.OBJECT;
        Rule name = JsonRules.member("name", JsonRules.constant(TextNode.valueOf(tool.name())));
        return JsonRules.enclosed(
                "{", Rule.sequence(name, JsonRules.COMMA, JsonRules.member("arguments", arguments)), "}");
    }

    private static JsonNode objectsOf(ToolDefinition tool) {
        ObjectNode schema = JsonNodeFactory.instance.objectNode().put("type", "object");
        schema.putArray("allOf").add(tool.parameters());
        return schema;
    }

    private static Rule inTags(ToolDefinition tool, boolean enforced) {
        SchemaCompiler compiler = new SchemaCompiler(tool.parameters());
        Rule any = Rule.sequence(
                RegexReader.plain("<parameter=[^<>\\n]{1,128}>"), TextUntil.mark(Marks.PARAMETER_END), GAP);
        Rule parameters = enforced
                ? Rule.choice(compiler.alternatives(objectsOf(tool)).stream()
                        .map(schema -> parameters(compiler, schema))
                        .toList())
                : Rule.repeat(any, 0, Rule.UNBOUNDED);
        return Rule.sequence(
                Rule.literal("<function=" + tool.name() + ">"), GAP, parameters, Rule.literal("</function>"));
    }

    private static Rule parameters(SchemaCompiler compiler, ObjectNode schema) {
        if (schema.has("enum")) {
            throw Schemas.unenforceable("enum", "on a tool's arguments as a whole");
        }
        List<SchemaCompiler.Property> properties = SchemaCompiler.properties(schema);
        SchemaCompiler.requireOnlyListed(schema, properties);
        List<Rule> parts = new ArrayList<>();
        for (SchemaCompiler.Property property : properties) {
            Rule one = Rule.sequence(
                    Rule.literal("<parameter=" + property.name() + ">"), compiler.parameter(property.schema()), GAP);
            parts.add(property.required() ? one : Rule.optional(one));
        }
        return Schemas.named(schema.path("type")).contains("object") ? Rule.sequence(parts) : Rule.choice();
    }

    private static Rule requireSatisfiable(Rule rule) {
        if (!new Grammar(rule).isProductive(rule)) {
            throw new BadInputException("no value is valid under the schema");
        }
        return rule;
    }
}
