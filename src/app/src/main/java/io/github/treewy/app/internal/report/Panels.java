package io.github.treewy.app.internal.report;

/** Line charts one above the other, as one drawing. */
public record Panels(LineChart upper, LineChart lower) implements Chart {
    @Override
    public Element svg() {

        double height = upper.height() + lower.height();
        return new Element("svg")
                .attribute("xmlns", "http://www.w3.org/2000/svg")
                .attribute("viewBox", "0 0 " + Element.coordinate(Plot.WIDTH) + " " + Element.coordinate(height))
                .attribute("width", Plot.WIDTH)
                .attribute("height", height)
                .add(upper.svg())
                .add(lower.svg().attribute("y", upper.height()));
    }
}
