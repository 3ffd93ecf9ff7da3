package io.github.treewy.lab.internal.compare;

import static org.assertj.core.api.Assertions.assertThat;

import io.github.treewy.core.CommitStrategy;
import io.github.treewy.lab.internal.compare.CompiledKernel.Assembly;
import io.github.treewy.lab.internal.compare.MeasuredRound.Time;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

/** The parts of the report that only a machine with a GPU reaches, on made-up figures. */
class ComparisonPageTest {
    @Test
    void timesGetATableAndCharts() {
        List<Assembly> assemblies = CompiledKernel.ARCHITECTURES.stream()
                .map(architecture -> new Assembly(architecture, 64, 0, 0, 0, 0.5))
                .toList();
        List<MeasuredRound> rounds = List.of(
                round(Origin.JAVA, new Time("cuda", true, 12.5, 12), new Time("tornadovm", true, 77.5, 70)),
                round(Origin.HAND, new Time("cuda", true, 6.25, 6), new Time("cuda", false, 9.75, 9)));
        Comparison comparison = new Comparison(
                "13",
                "<GPU>",
                "Timed on <GPU>.",
                rounds,
                List.of(product(Origin.JAVA, 20), product(Origin.HAND, 16)),
                List.of(new CompiledKernel("kernel", 128, assemblies, Map.of("float", 1))));

        assertThat(new ComparisonTables(comparison).times().text()).containsPattern("java +tornadovm +yes +77.5 +70.0");
        assertThat(new ProductTables(comparison).times().text())
                .containsPattern("6144 x 1024 +1 +hand +yes +16.0 +15.0 +400");
        assertThat(new ComparisonPage(comparison).render())
                .contains("Timed on &lt;GPU&gt;.", "java, 32 x 4: 12.5", "hand, 32 x 4: 6.25", "hand, 32 x 4: 9.75")
                .doesNotContain("java, 32 x 4: 77.5", "NaN", "Nothing on this page ran on a GPU");
    }

    private static MeasuredProduct product(Origin origin, double micros) {
        Traffic traffic = new Traffic(128, 128, 1, 4, 128, 4);
        List<Time> times = List.of(new Time("cuda", true, micros, micros - 1));
        return new MeasuredProduct(6144, 1024, 1, origin, 1e-5, List.of("kernel"), 6_400_000, traffic, traffic, times);
    }

    private static MeasuredRound round(Origin origin, Time... times) {
        Traffic traffic = new Traffic(128, 128, 1, 4, 128, 4);
        return new MeasuredRound(
                CommitStrategy.RECONSTRUCT,
                32,
                4,
                origin,
                1e-7,
                1,
                List.of("kernel"),
                traffic,
                traffic,
                128,
                128,
                128,
                256,
                List.of(times));
    }
}
