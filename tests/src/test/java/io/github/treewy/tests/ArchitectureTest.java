package io.github.treewy.tests;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noCodeUnits;
import static com.tngtech.archunit.library.Architectures.layeredArchitecture;

import com.tngtech.archunit.base.DescribedPredicate;
import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.domain.JavaCodeUnit;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import io.github.treewy.core.Rule;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
    private static final JavaClasses PRODUCT = new ClassFileImporter()
            .withImportOption(ImportOption.Predefined.DO_NOT_INCLUDE_TESTS)
            .withImportOption(location -> !location.contains("/treewy/tests/"))
            .importPackages("io.github.treewy");

    private static final DescribedPredicate<JavaClass> LIBRARY_INTERNALS = JavaClass.Predicates.resideInAPackage(
                    "io.github.treewy..internal..")
            .and(JavaClass.Predicates.resideOutsideOfPackage("io.github.treewy.app.."));

    @Test
    void modulesUseOnlyThoseBelowThem() {
        layeredArchitecture()
                .consideringOnlyDependenciesInLayers()
                .layer("lab")
                .definedBy("io.github.treewy.lab..")
                .layer("app")
                .definedBy("io.github.treewy.app..")
                .layer("engine")
                .definedBy("io.github.treewy", "io.github.treewy.internal..")
                .layer("model")
                .definedBy("io.github.treewy.model..")
                .layer("core")
                .definedBy("io.github.treewy.core..")
                .optionalLayer("tornado")
                .definedBy("io.github.treewy.tornado..")
                .whereLayer("lab")
                .mayNotBeAccessedByAnyLayer()
                .whereLayer("core")
                .mayNotAccessAnyLayer()
                .whereLayer("model")
                .mayOnlyAccessLayers("core")
                .whereLayer("tornado")
                .mayOnlyAccessLayers("core")
                .whereLayer("engine")
                .mayOnlyAccessLayers("model", "core")
                .whereLayer("app")
                .mayOnlyAccessLayers("engine", "model", "core")
                .check(PRODUCT);
    }

    @Test
    void onlyItsOwnModuleKnowsABackEnd() {
        noClasses()
                .that()
                .resideOutsideOfPackages("io.github.treewy.tornado..", "io.github.treewy.lab.internal.cuda..")
                .should()
                .dependOnClassesThat()
                .resideInAPackage("uk.ac.manchester..")
                .check(PRODUCT);
        noClasses()
                .that()
                .resideInAnyPackage("io.github.treewy.model..", "io.github.treewy", "io.github.treewy.internal..")
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage("..core.internal.cpu..", "jdk.incubator.vector..")
                .check(PRODUCT);
    }

    @Test
    void theServerAndGenerateUseOnlyThePublicApi() {
        noClasses()
                .that()
                .resideInAnyPackage("..app.internal.serve..", "..app.internal.generate..")
                .should()
                .dependOnClassesThat(LIBRARY_INTERNALS)
                .check(PRODUCT);
    }

    /** {@code plan} and {@code solve} show the library's insides: its memory layout, and its tensor files. */
    @Test
    void theRestOfTheAppUsesNoPartOfTheEngine() {
        noClasses()
                .that()
                .resideInAPackage("io.github.treewy.app..")
                .and()
                .resideOutsideOfPackage("..app.internal.plan..")
                .should()
                .dependOnClassesThat()
                .resideInAPackage("io.github.treewy.internal..")
                .check(PRODUCT);
    }

    /** A comparison would let a new rule run as one of the old ones. */
    @Test
    void kernelsAndReferencesNameNoRule() {
        noClasses()
                .that()
                .resideInAnyPackage("..core.internal.cpu..", "..core.internal.reference..", "..tornado.internal..")
                .should()
                .accessField(Rule.class, "GATED_DELTA")
                .orShould()
                .accessField(Rule.class, "MAMBA2")
                .check(PRODUCT);
    }

    @Test
    void theSchedulerTouchesNoTensors() {
        noClasses()
                .that()
                .resideInAPackage("..internal.schedule..")
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage("..core.internal..", "..internal.device..", "io.github.treewy.model..")
                .check(PRODUCT);
    }

    @Test
    void thePublicApiShowsNoInternalType() {
        DescribedPredicate<JavaCodeUnit> leak = DescribedPredicate.describe(
                "have an internal type in their signature",
                unit -> unit.getAllInvolvedRawTypes().stream()
                        .anyMatch(type -> type.getPackageName().contains(".internal")));
        noCodeUnits()
                .that(leak)
                .and()
                .areDeclaredInClassesThat()
                .resideOutsideOfPackage("..internal..")
                .should()
                .bePublic()
                .check(PRODUCT);
    }
}
