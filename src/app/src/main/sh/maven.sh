# shellcheck shell=bash
# Runs Maven on the checkout at $root, with the JDK and SDK that environment.sh found.

maven() {
  command -v mvn >/dev/null || die "building needs Maven 3.8 or later (sdk install maven, or apt install maven)"
  if [[ -n ${TORNADOVM_HOME:-} ]]; then
    write_tornado_argfile
    set -- "-Dtornado.argfile=$TREEWY_TORNADO_ARGFILE" "$@"
  fi
  # shellcheck disable=SC2154
  (cd "$root" && MAVEN_OPTS="--sun-misc-unsafe-memory-access=allow --enable-native-access=ALL-UNNAMED ${MAVEN_OPTS:-}" \
    mvn --batch-mode --no-transfer-progress "$@" </dev/null)
}

# The SDK carries the API jar that it runs with, so a build against that version needs no download of it.
install_tornado_api() {
  [[ -n ${TORNADOVM_HOME:-} ]] || return 0
  local version jar
  version=$(sed -n 's:.*<tornado.version>\(.*\)</tornado.version>.*:\1:p' "$root/pom.xml")
  jar=$TORNADOVM_HOME/share/java/tornado/tornado-api-$version.jar
  if [[ -f $jar && ! -f ${HOME:-}/.m2/repository/io/github/beehive-lab/tornado-api/$version/${jar##*/} ]]; then
    maven --quiet --non-recursive install:install-file "-Dfile=$jar" -DgroupId=io.github.beehive-lab \
      -DartifactId=tornado-api "-Dversion=$version" -Dpackaging=jar -DgeneratePom=true >&2
  fi
}
