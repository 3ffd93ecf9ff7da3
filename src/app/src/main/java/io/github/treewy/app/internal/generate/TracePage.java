package io.github.treewy.app.internal.generate;

import io.github.treewy.Draft;
import io.github.treewy.PretrainedModel;
import io.github.treewy.Round;
import io.github.treewy.app.internal.report.Element;
import io.github.treewy.app.internal.report.Page;
import java.util.Arrays;
import java.util.List;

/** Draws each round's tree from left to right, as nested boxes, with the accepted path marked. */
final class TracePage {
    private static final String STYLE = """
            .rounds { display: flex; flex-wrap: wrap; gap: 12px; align-items: flex-start; }
            .round { border: 1px solid #8886; border-radius: 6px; padding: 8px; margin: 0; overflow-x: auto; }
            .round figcaption { font-size: 12px; opacity: .7; margin-bottom: 4px; }
            .node { display: flex; align-items: center; }
            .children { border-left: 1px solid #888; margin-left: 6px; border-radius: 4px; }
            .children .node::before { content: ''; width: 8px; flex: none; border-top: 1px solid #888; }
            .token { font: 13px monospace; white-space: pre; padding: 0 5px; margin: 1px 0; border-radius: 4px;
              border: 1px solid #8886; }
            .root { background: #8884; }
            .accepted { background: #2a94; border-color: #2a9; font-weight: bold; }
            .next { background: #e934; border: 1px dashed #e93; font-weight: bold; }
            .rejected { opacity: .65; }
            """;

    private final PretrainedModel model;

    TracePage(PretrainedModel model) {
        this.model = model;
    }

    String render(GenerationReport report, List<Round> rounds) {
        Element figures = new Element("div").attribute("class", "rounds");
        int root = report.promptIds()[report.promptIds().length - 1];
        for (int i = 0; i < rounds.size(); i++) {
            Round round = rounds.get(i);
            String caption = "round " + (i + 1) + ": " + round.accepted().length + " of "
                    + round.draft().size() + " accepted";
            figures.add(new Element("figure")
                    .attribute("class", "round")
                    .add(Element.of("figcaption", caption))
                    .add(subtree(round, -1, token(root, "root"))));
            root = round.nextToken();
        }
        return new Page("Draft trees of " + model.name())
                .style(STYLE)
                .preformatted(report.summary())
                .heading("Output")
                .preformatted(report.text().isEmpty() ? Arrays.toString(report.tokenIds()) : report.text())
                .heading("Rounds")
                .add(new Element("p")
                        .add(box("last emitted token", "root"))
                        .text(" ")
                        .add(box("accepted", "accepted"))
                        .text(" ")
                        .add(box("rejected", "rejected"))
                        .text(" ")
                        .add(box("the target's own token", "next")))
                .add(figures)
                .render();
    }

    private Element subtree(Round round, int node, Element label) {
        Draft draft = round.draft();
        int[] accepted = round.accepted();
        Element children = new Element("div").attribute("class", "children");
        boolean any = node == (accepted.length == 0 ? -1 : accepted[accepted.length - 1]);
        if (any) {
            children.add(new Element("div").attribute("class", "node").add(token(round.nextToken(), "next")));
        }
        for (int child = node + 1; child < draft.size(); child++) {
            if (draft.tree().parent(child) == node) {
                String kind = Arrays.binarySearch(accepted, child) >= 0 ? "accepted" : "rejected";
                children.add(subtree(round, child, token(draft.token(child), kind)));
                any = true;
            }
        }
        Element row = new Element("div").attribute("class", "node").add(label);
        return any ? row.add(children) : row;
    }

    private Element token(int id, String kind) {
        String own = model.hasTokenizer() ? model.spelling(id) : "";
        String spelling = own.isEmpty() ? "#" + id : own;
        return box(spelling.replace(' ', '·').replace('\n', '↵'), kind).attribute("title", "token " + id);
    }

    private static Element box(String text, String kind) {
        return Element.of("span", text).attribute("class", "token " + kind);
    }
}
