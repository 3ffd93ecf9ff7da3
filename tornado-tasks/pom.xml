<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>io.github.treewy</groupId>
    <artifactId>treewy-parent</artifactId>
    <version>0.1.0</version>
    <relativePath>../pom.xml</relativePath>
  </parent>

  <artifactId>treewy-tornado</artifactId>
  <description>The TornadoVM back end</description>

  <properties>
    <tornado.jvm.flags>"@${tornado.argfile}"</tornado.jvm.flags>
  </properties>

  <dependencies>
    <dependency>
      <groupId>io.github.treewy</groupId>
      <artifactId>treewy-core</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>io.github.beehive-lab</groupId>
      <artifactId>tornado-api</artifactId>
      <version>${tornado.version}</version>
      <scope>provided</scope>
    </dependency>
  </dependencies>
</project>
