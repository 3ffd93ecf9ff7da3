package io.github.treewy.lab.internal.cuda;

import io.github.treewy.lab.internal.compare.Traffic;
import io.github.treewy.lab.internal.cuda.Plan.Allocation;
import io.github.treewy.lab.internal.cuda.Plan.Call;
import java.util.List;
import java.util.Scanner;
import java.util.function.Predicate;

/**
 * The launches of one run of a step.
 *
 * @param report from a harness that counts: the loads, then the stores, of each array argument of each launch
 */
record RunLog(List<Call> calls, String report) {
    Traffic loads(Predicate<Allocation> arrays) {
        return sum(arrays, 0);
    }

    Traffic stores(Predicate<Allocation> arrays) {
        return sum(arrays, 1);
    }

    private Traffic sum(Predicate<Allocation> wanted, int which) {
        Scanner counts = new Scanner(report);
        Traffic sum = Traffic.NONE;
        for (Call call : calls) {
            for (Allocation array : call.arrays()) {
                Traffic traffic = List.of(next(counts), next(counts)).get(which);
                sum = wanted.test(array) ? sum.plus(traffic) : sum;
            }
        }
        return sum;
    }

    private static Traffic next(Scanner in) {
        return new Traffic(in.nextLong(), in.nextLong(), in.nextLong(), in.nextLong(), in.nextLong(), in.nextLong());
    }
}
