import { expect, it } from "@effect/vitest"
import * as Fs from "node:fs"
import { assignNames, tableOf } from "../../../src/generator/names/assign.ts"
import { formatNames, readNames } from "../../../src/generator/names/namesFile.ts"
import { best, configured } from "../../support/configured.ts"
import { execute, scratch } from "../../support/database.ts"

const fixture = (name) => Fs.readFileSync(new URL(`../../fixtures/configured/${name}`, import.meta.url), "utf8")
const db = scratch(fixture("schema.sql"))
const files = configured(db.url)
const stored = fixture("names.json")
const names = () => JSON.parse(files.read("db/names.json"))

it("keeps every name of a stored names.json through later changes to the SQL", async () => {
  files.configure({ ...best, queries: ["sql"] })
  files.write("sql/accounts/count.sql", "select count(*) from account")
  const asSaved = `\ufeff${JSON.stringify(JSON.parse(stored), undefined, "\t").replaceAll("\n", "\r\n")}`
  files.write("db/names.json", asSaved)
  expect(await files.run(["generate"])).toMatchObject({ code: 0, stderr: "" })
  expect(files.read("db/names.json")).toBe(asSaved)
  const exported = Object.keys({ ...(await files.load("db/public.ts")), ...(await files.load("db/queries.ts")) })
  const { format: _, ...sections } = JSON.parse(stored)
  expect(exported.toSorted()).toEqual(Object.values(sections).flatMap(Object.values).toSorted())

  await execute(
    db.url,
    `create function area(p_w int, p_h int) returns int language sql as 'select $1 * $2';
    create type customer as enum ('x');
    drop view emails;
    drop function open_account;
    create function open_account(p_account account, p_note text) returns table (id int, email text) language sql
      as 'select * from account'`
  )
  const drift = await files.run(["generate", "--check"])
  expect(drift).toMatchObject({ code: 1, stdout: expect.stringMatching(/^\+.*"areaByWAndH"/m) })
  expect(files.read("db/names.json")).toBe(asSaved)
  await files.run(["generate"])
  expect(names()).toEqual({
    format: 1,
    routines: {
      "public.area(integer)": "square",
      "public.area(integer, integer)": "areaByWAndH",
      "public.open_account(public.account, text)": "signUp"
    },
    queries: { "accounts/count": "countAccounts" },
    rows: { "public.open_account(public.account, text)": "Opened" },
    types: { "public.account": "Customer", "public.customer": "PublicCustomer" },
    inputs: { "public.account": "NewCustomer" }
  })

  const whole = names()
  await files.run(["generate", "--include", "area"])
  expect(names()).toEqual(whole)
})

it.each([
  ['{"format": 1, "types": {"a.b": "my type"}}', '"my type", the name of a.b, is not a TypeScript name'],
  ['{"format": 1, "types": {"a.b": ""}}', "is not a TypeScript name"],
  ['{"format": 1, "routines": {"a.b()": "delete"}}', '"delete", the name of a.b(), is reserved'],
  ['{"format": 1, "types": {"a.b": 1}}', '"types.a.b" must be a string'],
  ['{"format": 1, "rutines": {}}', "Did you mean routines?"],
  ['{"format": 2, "more": {}}', "has format 2, which needs a newer simpycity"],
  ['{"mine": true}', "so it is not simpycity's"],
  ["null", "so it is not simpycity's"]
])("refuses a bad edit: %s", (content, message) => {
  expect(() => readNames(files.write("bad.json", content))).toThrow(message)
})

const withStored = (entries) => ({
  path: "names.json",
  partial: false,
  table: tableOf((section) => Object.entries(entries[section] ?? {}))
})
const routine = (key, wanted, module = "a") => ({ section: "routines", key, module, wanted: [wanted] })

it("refuses one name for two things, unless they are in different modules", () => {
  const twice = withStored({ routines: { "f()": "x", "g()": "x" }, types: { t: "x" } })
  expect(assignNames([routine("f()", "f"), routine("g()", "g", "b")], twice).table.routines.size).toBe(2)
  expect(() => assignNames([routine("f()", "f"), routine("g()", "g")], twice)).toThrow(
    "x is the name of both f() and g()"
  )
  expect(() => assignNames([routine("f()", "f"), { section: "types", key: "t", wanted: ["T"] }], twice)).toThrow("both")
})

it("frees the name of what is gone", () => {
  const item = routine("g()", "x")
  expect(assignNames([item], withStored({ routines: { "f()": "x" } })).nameOf(item)).toBe("x")
})

it("makes up no name longer than 48 characters, and cuts between words", () => {
  const long = "everyActiveSubscriptionOfAnOrganizationWithoutBilling"
  const [a, b, c] = [routine("a", long), routine("b", `${long}Too`), routine("c", "x".repeat(63))]
  const row = { section: "rows", key: "a", module: "a", after: a, wanted: ["Row"] }
  const given = { ...routine("d", "d"), given: long }
  expect([a, b, c, row, given].map(assignNames([a, b, c, row, given], withStored({})).nameOf)).toEqual([
    "everyActiveSubscriptionOfAnOrganizationBilling",
    "everyActiveSubscriptionOfAnOrganizationToo",
    "x".repeat(48),
    "EveryActiveSubscriptionOfAnOrganizationRow",
    long
  ])
  expect(assignNames([a], withStored({})).nameOf(a)).toBe("everyActiveSubscriptionOfAnOrganizationWithout")
  const twin = routine("e", long)
  expect(assignNames([a, twin], withStored({})).nameOf(twin)).toBe("everyActiveSubscriptionOfAnOrganizationBilling_2")
  expect(assignNames([a], undefined).nameOf(a)).toBe(long)
})

it("stores any key as it is", () => {
  const { table } = withStored({
    errors: Object.fromEntries(["__proto__", 'a"\\\n\u2028\ufeff😀', "1"].map((key) => [key, "A"]))
  })
  expect(readNames(files.write("odd.json", formatNames(table)))).toEqual(table)
})
