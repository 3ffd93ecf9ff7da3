<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>io.github.treewy</groupId>
    <artifactId>treewy-parent</artifactId>
    <version>0.1.0</version>
    <relativePath>../../../pom.xml</relativePath>
  </parent>

  <artifactId>treewy-lab-cuda</artifactId>
  <description>The part of the lab that needs a TornadoVM SDK: the nvcc driver and the host harness</description>

  <properties>
    <tornado.jvm.flags>"@${tornado.argfile}"</tornado.jvm.flags>
  </properties>

  <dependencies>
    <dependency>
      <groupId>io.github.treewy</groupId>
      <artifactId>treewy-lab</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>io.github.treewy</groupId>
      <artifactId>treewy-tornado</artifactId>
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
    <resources>
      <resource>
        <directory>src/main/resources</directory>
      </resource>
      <resource>
        <directory>native</directory>
        <targetPath>io/github/treewy/lab/internal/cuda</targetPath>
      </resource>
      <!-- The hand kernels lie beside their Java twins, but only the lab's jar holds them. -->
      <resource>
        <directory>../../../tornado-tasks/cuda</directory>
        <targetPath>io/github/treewy/lab/internal/cuda</targetPath>
      </resource>
    </resources>
  </build>
</project>
