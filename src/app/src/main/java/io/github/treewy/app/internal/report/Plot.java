package io.github.treewy.app.internal.report;

import java.util.List;

/** What all charts share: the title, the legend, the vertical axis and its grid. */
final class Plot {
    static final double LEFT = 76;
    static final double RIGHT = 620;

    /** No font is measured: this is a generous width for a character of a label. */
    static final double CHARACTER = 7;

    static final double WIDTH = 640;
    private static final double HEIGHT = 240;
    private static final double LINE = 18;
    private static final int COLOURS = 8;
    private static final String STYLE = """
            .chart{font:12px system-ui,sans-serif;--p:#fff;--i:#1c2128;--r:#d8dee4}
            .chart .c0{color:#0072b2}.chart .c1{color:#d55e00}.chart .c2{color:#009e73}.chart .c3{color:#b2589a}
            .chart .c4{color:#b88600}.chart .c5{color:#3aa0d8}.chart .c6{color:#6e7781}.chart .c7{color:#7048c8}
            @media(prefers-color-scheme:dark){.chart{--p:#14181d;--i:#e4e9ef;--r:#343c46}
            .chart .c0{color:#4da3e8}.chart .c1{color:#f58a3c}.chart .c2{color:#2fc497}.chart .c3{color:#dd8cc6}
            .chart .c4{color:#e5c045}.chart .c5{color:#9adcf5}.chart .c6{color:#9aa5b1}.chart .c7{color:#a88bf0}}
            .chart text{fill:var(--i)}.chart .paper{fill:var(--p)}.chart line{stroke:var(--r)}
            .chart .title{font-size:15px;font-weight:600}.chart .value{font-size:10px}
            """;

    private final Element svg = new Element("svg");
    private final Element drawing = new Element("g");
    private final Axis axis;
    private final List<Double> ticks;
    private final double top;

    Plot(String title, List<String> series, Axis axis, double[] values) {
        this.axis = axis;
        ticks = axis.ticks(values);
        svg.attribute("xmlns", "http://www.w3.org/2000/svg")
                .attribute("class", "chart")
                .attribute("role", "img")
                .attribute("aria-label", title)
                .add(Element.of("style", STYLE));
        add(label(title, 12, 22, "start").attribute("class", "title"));
        top = legend(series) + 24;
        for (double tick : ticks) {
            rule(LEFT, y(tick), RIGHT, y(tick));
            add(label(Figures.brief(tick), LEFT - 6, y(tick) + 4, "end"));
        }
        add(label(axis.label(), -(top + HEIGHT / 2), 16, "middle").attribute("transform", "rotate(-90)"));
    }

    double y(double value) {
        return bottom() - HEIGHT * axis.fraction(value, ticks);
    }

    double bottom() {
        return top + HEIGHT;
    }

    void add(Element element) {
        drawing.add(element).text("\n");
    }

    /** A vertical line of the grid, with its label below. */
    void mark(double x, String text) {
        rule(x, top, x, bottom());
        add(label(text, x, bottom() + LINE, "middle"));
    }

    double height(String label, double room) {
        return bottom() + room + (label.isEmpty() ? 8 : 28);
    }

    /** Ends the drawing with the horizontal axis's label, under {@code room} pixels of tick labels. */
    Element finish(String label, double room) {
        double height = height(label, room);
        add(label(label, (LEFT + RIGHT) / 2, height - 10, "middle"));
        return svg.attribute("viewBox", "0 0 " + Element.coordinate(WIDTH) + " " + Element.coordinate(height))
                .attribute("width", WIDTH)
                .attribute("height", height)
                .add(rectangle(0, 0, WIDTH, height).attribute("class", "paper"))
                .add(drawing);
    }

    static Element label(String text, double x, double y, String anchor) {
        return Element.of("text", text).attribute("x", x).attribute("y", y).attribute("text-anchor", anchor);
    }

    static Element rectangle(double x, double y, double width, double height) {
        return new Element("rect")
                .attribute("x", x)
                .attribute("y", y)
                .attribute("width", width)
                .attribute("height", height);
    }

    /** A group whose shapes are filled with a series' colour. */
    static Element coloured(int series) {
        return new Element("g").attribute("class", "c" + series % COLOURS).attribute("fill", "currentColor");
    }

    /** Returns the base line of its last row. */
    private double legend(List<String> series) {
        double x = LEFT;
        double y = 44;
        for (int i = 0; i < series.size(); i++) {
            double width = 30 + CHARACTER * series.get(i).length();
            if (x > LEFT && x + width > WIDTH) {
                x = LEFT;
                y += LINE;
            }
            add(coloured(i).add(rectangle(x, y - 10, 11, 11)).add(label(series.get(i), x + 16, y, "start")));
            x += width;
        }
        return y;
    }

    private void rule(double x1, double y1, double x2, double y2) {
        add(new Element("line")
                .attribute("x1", x1)
                .attribute("y1", y1)
                .attribute("x2", x2)
                .attribute("y2", y2));
    }
}
