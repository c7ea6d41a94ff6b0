import { expect, it } from "@effect/vitest"
import { parseDsn } from "../../../src/internal/text/dsn.ts"
import { findPassword } from "../../../src/internal/text/passwordFile.ts"

it.each([
  ["", {}],
  [" host = a\n\tport=1 ", { host: "a", port: "1" }],
  ["password='a \\'b\\' \\\\'user=''", { password: "a 'b' \\", user: "" }],
  ["password=a\\ b=c options='-c x=y'", { password: "a b=c", options: "-c x=y" }],
  ["database=a username=b dbname=c requiressl=1", { dbname: "c", user: "b", sslmode: "require" }],
  ["postgresql://", {}],
  ["postgres://u:p%40ss+#?:@h:1/d%20b", { user: "u", password: "p@ss+#?:", host: "h", port: "1", dbname: "d b" }],
  ["postgresql://[::1]:2/d", { host: "::1", port: "2", dbname: "d" }],
  ["postgresql://%2Fvar%2Frun/d", { host: "/var/run", dbname: "d" }],
  [
    "postgresql://u@/d?host=/tmp&port=3&ssl=true",
    { user: "u", dbname: "d", host: "/tmp", port: "3", sslmode: "require" }
  ],
  ["postgresql://h/d?options=-c%20a%3Db&user=me@corp", { host: "h", dbname: "d", options: "-c a=b", user: "me@corp" }],
  ["postgres://a:1,b/d", { host: "a,b", port: "1,", dbname: "d" }],
  ["postgres://a,b", { host: "a,b" }]
])("%j is read as libpq reads it", (dsn, expected) => {
  expect(Object.fromEntries(parseDsn(dsn))).toEqual(expected)
})

it.each([
  ['"postgres://h/d"\r', { host: "h", dbname: "d" }],
  ["'host=h user=u'", { host: "h", user: "u" }],
  ["postgres://h?options=-c%20a=b", { host: "h", options: "-c a=b" }],
  ["jdbc:postgresql:d", { host: "localhost", port: "5432", dbname: "d" }],
  ["jdbc:postgresql:/?sslmode=REQUIRE", { host: "localhost", port: "5432", sslmode: "require" }],
  [
    "jdbc:postgresql://a,b/d?password=x+y=&ssl",
    { host: "a,b", port: "5432", dbname: "d", password: "x y=", ssl: "true" }
  ],
  [
    "postgresql+psycopg://u:a+b@h/d?options=-c+a",
    { user: "u", password: "a+b", host: "h", dbname: "d", options: "-c a" }
  ],
  ["postgresql+psycopg://me@azure:a/b@h/d", { user: "me@azure", password: "a/b", host: "h", dbname: "d" }],
  ["postgresql+psycopg2:///d?host=a:1&host=b:2", { dbname: "d", host: "a,b", port: "1,2" }]
])("%j is read as the tool that writes it reads it", (dsn, expected) => {
  expect(Object.fromEntries(parseDsn(dsn))).toEqual(expected)
})

it.each([
  "password=my hunter2",
  "password='hunter2",
  "mysql://u:hunter2@h/d?a=b",
  "postgres://u:hunter2%@h",
  "postgres://u:p@hunter2@h/d",
  "postgres://u:12/hunter2@h/d",
  "postgres://h?hunter2",
  "postgres://h?password=hunter2=",
  "postgres://u:hunter2@[::1"
])("%j is refused without showing the password", (dsn) => {
  expect(() => parseDsn(dsn)).toThrow(/^(?!.*hunter2)/)
})

it("a password file gives the first line that matches", () => {
  const file = "# h:1:d:u:comment\r\nh:1:d:other:no\r\n\\*:1:d:u:literal\r\n\\:\\:1:*:d:u:a\\:b\\\\\r\n*:*:*:*:last"
  expect(["::1", "*", "h"].map((host) => findPassword(file, [host, "1", "d", "u"]))).toEqual([
    "a:b\\",
    "literal",
    "last"
  ])
  expect(findPassword("h:1:d", ["h", "1", "d", "u"])).toBeUndefined()
})
