<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>io.github.treewy</groupId>
    <artifactId>treewy-parent</artifactId>
    <version>0.1.0</version>
    <relativePath>../pom.xml</relativePath>
  </parent>

  <artifactId>treewy-tests</artifactId>
  <description>Conformance tests, end-to-end tests and benchmarks</description>

  <properties>
    <maven.install.skip>true</maven.install.skip>
    <!-- These tests name TornadoVM's classes, so they are compiled only where there is an SDK. -->
    <left.out.tests>**/tests/tornado/**</left.out.tests>
    <vector.jvm.flags>--add-modules=jdk.incubator.vector --enable-native-access=ALL-UNNAMED</vector.jvm.flags>
  </properties>

  <dependencies>
    <dependency>
      <groupId>io.github.treewy</groupId>
      <artifactId>treewy-lab</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>com.tngtech.archunit</groupId>
      <artifactId>archunit</artifactId>
      <version>1.5.1</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>com.github.siom79.japicmp</groupId>
      <artifactId>japicmp</artifactId>
      <version>0.27.0</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.openjdk.jmh</groupId>
      <artifactId>jmh-core</artifactId>
      <version>${jmh.version}</version>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-compiler-plugin</artifactId>
        <configuration>
          <testExcludes>
            <testExclude>${left.out.tests}</testExclude>
          </testExcludes>
          <annotationProcessorPaths combine.children="append">
            <path>
              <groupId>org.openjdk.jmh</groupId>
              <artifactId>jmh-generator-annprocess</artifactId>
              <version>${jmh.version}</version>
            </path>
          </annotationProcessorPaths>
        </configuration>
      </plugin>
      <plugin>
        <artifactId>maven-surefire-plugin</artifactId>
        <configuration>
          <excludes>
            <exclude>**/jmh_generated/**</exclude>
            <exclude>**/*$*</exclude>
          </excludes>
        </configuration>
      </plugin>
    </plugins>
  </build>

  <profiles>
    <!-- The CPU back end on AVX2, and on the Vector API at each width, unless -Dtest picks tests. -->
    <profile>
      <id>vector-widths</id>
      <activation>
        <property>
          <name>!test</name>
        </property>
      </activation>
      <build>
        <plugins>
          <plugin>
            <artifactId>maven-surefire-plugin</artifactId>
            <executions>
              <execution>
                <id>avx2</id>
                <goals>
                  <goal>test</goal>
                </goals>
                <configuration>
                  <test>CpuConformanceTest,CpuModelTest</test>
                  <argLine>${vector.jvm.flags} -Dtreewy.cpuKernels=avx2</argLine>
                  <reportNameSuffix>avx2</reportNameSuffix>
                </configuration>
              </execution>
              <execution>
                <id>vectors-128</id>
                <goals>
                  <goal>test</goal>
                </goals>
                <configuration>
                  <test>CpuConformanceTest</test>
                  <argLine>${vector.jvm.flags} -Dtreewy.cpuKernels=vector-api -Dtreewy.vectorBits=128</argLine>
                  <reportNameSuffix>128-bit</reportNameSuffix>
                </configuration>
              </execution>
              <execution>
                <id>vectors-256</id>
                <goals>
                  <goal>test</goal>
                </goals>
                <configuration>
                  <test>CpuConformanceTest,CpuModelTest,RepeatabilityTest</test>
                  <argLine>${vector.jvm.flags} -Dtreewy.cpuKernels=vector-api -Dtreewy.vectorBits=256</argLine>
                  <reportNameSuffix>256-bit</reportNameSuffix>
                </configuration>
              </execution>
              <execution>
                <id>vectors-512</id>
                <goals>
                  <goal>test</goal>
                </goals>
                <configuration>
                  <test>CpuConformanceTest</test>
                  <argLine>${vector.jvm.flags} -Dtreewy.cpuKernels=vector-api -Dtreewy.vectorBits=512</argLine>
                  <reportNameSuffix>512-bit</reportNameSuffix>
                </configuration>
              </execution>
            </executions>
          </plugin>
        </plugins>
      </build>
    </profile>

    <profile>
      <id>tornado</id>
      <activation>
        <property>
          <name>env.TORNADOVM_HOME</name>
        </property>
      </activation>
      <properties>
        <tornado.jvm.flags>"@${tornado.argfile}"</tornado.jvm.flags>
        <left.out.tests>none</left.out.tests>
      </properties>
      <dependencies>
        <dependency>
          <groupId>io.github.treewy</groupId>
          <artifactId>treewy-lab-cuda</artifactId>
          <version>${project.version}</version>
        </dependency>
        <dependency>
          <groupId>io.github.beehive-lab</groupId>
          <artifactId>tornado-api</artifactId>
          <version>${tornado.version}</version>
          <scope>provided</scope>
        </dependency>
      </dependencies>
      <build>
        <plugins>
          <!-- TornadoVM compiles only classes on the class path, so the examples for it are built with the tests. -->
          <plugin>
            <artifactId>maven-compiler-plugin</artifactId>
            <executions>
              <execution>
                <id>default-testCompile</id>
                <configuration>
                  <compileSourceRoots>
                    <root>${project.basedir}/src/test/java</root>
                    <root>${project.basedir}/consumer/src/tornado/java</root>
                  </compileSourceRoots>
                </configuration>
              </execution>
            </executions>
          </plugin>
        </plugins>
      </build>
    </profile>
  </profiles>
</project>
