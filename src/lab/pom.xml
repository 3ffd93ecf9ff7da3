<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>io.github.treewy</groupId>
    <artifactId>treewy-parent</artifactId>
    <version>0.1.0</version>
    <relativePath>../../pom.xml</relativePath>
  </parent>

  <artifactId>treewy-lab</artifactId>
  <description>Benchmarks, the comparison with hand CUDA, and their reports</description>

  <dependencies>
    <dependency>
      <groupId>io.github.treewy</groupId>
      <artifactId>treewy-app</artifactId>
      <version>${project.version}</version>
    </dependency>
  </dependencies>
</project>
