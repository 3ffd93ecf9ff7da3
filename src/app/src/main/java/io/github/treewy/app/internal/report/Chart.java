package io.github.treewy.app.internal.report;

/** A drawing that carries its own light and dark colours, for a {@link Page} or as a file. */
public sealed interface Chart permits BarChart, LineChart, Panels {
    Element svg();

    /** The contents of a stand-alone .svg file, to be saved as UTF-8. */
    default String standalone() {
        return svg() + "\n";
    }
}
