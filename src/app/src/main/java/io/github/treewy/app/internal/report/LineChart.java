package io.github.treewy.app.internal.report;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Series of points joined in the order given. A NaN breaks its line. */
public final class LineChart implements Chart {
    private static final int MOST_MARKS = 12;
    private static final double TICK_ROOM = 22;

    private final String title;
    private final Axis horizontal;
    private final Axis vertical;
    private final List<Series> series = new ArrayList<>();

    private record Series(String name, double[] x, double[] y) {}

    public LineChart(String title, Axis horizontal, Axis vertical) {
        this.title = title;
        this.horizontal = horizontal;
        this.vertical = vertical;
    }

    public LineChart series(String name, double[] x, double[] y) {
        if (x.length != y.length) {
            throw new IllegalArgumentException(name + " has " + x.length + " x values and " + y.length + " y values");
        }
        series.add(new Series(name, x.clone(), y.clone()));
        return this;
    }

    private Plot plot() {
        double[] values =
                series.stream().flatMapToDouble(s -> Arrays.stream(s.y())).toArray();
        return new Plot(title, series.stream().map(Series::name).toList(), vertical, values);
    }

    double height() {
        return plot().height(horizontal.label(), TICK_ROOM);
    }

    @Override
    public Element svg() {
        Plot plot = plot();
        List<Double> ticks = horizontalTicks();
        double free = Double.NEGATIVE_INFINITY;
        for (double tick : ticks) {
            String text = Figures.brief(tick);
            double half = Plot.CHARACTER * (text.length() + 1) / 2;
            if (x(tick, ticks) - half >= free) {
                plot.mark(x(tick, ticks), text);
                free = x(tick, ticks) + half;
            }
        }
        for (int i = 0; i < series.size(); i++) {
            plot.add(line(plot, i, ticks));
        }
        return plot.finish(horizontal.label(), TICK_ROOM);
    }

    /** A short sweep on a logarithmic axis, such as 1, 4, 16, 64, is marked at its own values. */
    private List<Double> horizontalTicks() {
        double[] all = series.stream()
                .flatMapToDouble(s -> Arrays.stream(s.x()))
                .filter(horizontal::shows)
                .distinct()
                .sorted()
                .toArray();
        return horizontal.logarithmic() && all.length >= 2 && all.length <= MOST_MARKS
                ? Arrays.stream(all).boxed().toList()
                : horizontal.ticks(all);
    }

    private Element line(Plot plot, int index, List<Double> ticks) {
        Series points = series.get(index);
        Element group = Plot.coloured(index);
        StringBuilder path = new StringBuilder();
        boolean joined = false;
        for (int i = 0; i < points.x().length; i++) {
            boolean shown = horizontal.shows(points.x()[i]) && vertical.shows(points.y()[i]);
            if (shown) {
                double x = x(points.x()[i], ticks);
                double y = plot.y(points.y()[i]);
                path.append(joined ? 'L' : 'M').append(Element.coordinate(x) + " " + Element.coordinate(y));
                String tip = points.name() + ", " + Figures.brief(points.x()[i]) + ": " + Figures.of(points.y()[i]);
                group.add(new Element("circle")
                        .attribute("cx", x)
                        .attribute("cy", y)
                        .attribute("r", 3.5)
                        .add(Element.of("title", tip)));
            }
            joined = shown;
        }
        return group.add(new Element("path")
                .attribute("d", path.toString())
                .attribute("fill", "none")
                .attribute("stroke", "currentColor")
                .attribute("stroke-width", 2));
    }

    private double x(double value, List<Double> ticks) {
        return Plot.LEFT + (Plot.RIGHT - Plot.LEFT) * horizontal.fraction(value, ticks);
    }
}
