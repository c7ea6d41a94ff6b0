import { expect, it } from "@effect/vitest"
import * as Fs from "node:fs"
import { best, configured } from "../support/configured.ts"

const files = configured()
const configIn = (folder) => JSON.parse(files.read(`${folder}/simpycity.config.json`))

it("init and generate make a client of a project as it is", async () => {
  files.write(
    "shop/supabase/migrations/20240101000000_start.sql",
    `create extension vector with schema extensions;
    create schema api;
    create table api.item (id serial primary key, owner uuid references auth.users, embedding vector(3));
    create function api.nearest(p_to vector) returns int language sql as 'select id from api.item order by embedding <-> p_to';
    create function api.box(v_top int, v_left int, v_width int, v_height int, input_file text) returns int language sql as 'select 1';`
  )
  files.write("shop/src/queries/items.sql", "select id, uuid_generate_v4() from api.item where owner = :owner")
  files.write("shop/queries/other.sql", "select * from api.item where id = $1")
  files.write("shop/src/db/mine.ts", "")
  const { code, stderr, stdout } = await files.run(["init"], "shop")
  expect({ code, stdout }).toMatchObject({ code: 0, stdout: expect.stringContaining("layout: Supabase") })
  expect(stderr).toMatch(/^warning: queries is left out of "queries": queries.other.sql:1:35: /)
  expect(configIn("shop")).toEqual({
    ...best,
    $schema: "./node_modules/simpycity/config.schema.json",
    from: ["supabase/migrations"],
    out: "src/db/generated",
    schemas: ["api"],
    stripPrefixes: [...best.stripPrefixes, "v_"],
    queries: ["src/queries"]
  })

  expect(await files.run(["generate", "--config", "shop/simpycity.config.json"])).toMatchObject({ code: 0, stderr: "" })
  expect(files.read("shop/src/db/generated/api.ts")).toContain("args: { to: Schema.Array(Schema.Number) }")
  expect(files.read("shop/src/db/generated/queries.ts")).toContain("export const items = Raw.many(")

  const platform = await files.run(["generate", "--schema", "auth"], "shop")
  expect(platform).toMatchObject({ code: 2, stderr: expect.stringContaining("auth is not made by the migrations") })
})

it("with none or several layouts, says which flag decides and writes nothing", async () => {
  files.write("none/README.md", "")
  files.write("two/supabase/migrations/20240101000000_a.sql", "create table a ()")
  files.write("two/prisma/migrations/20240101000000_a/migration.sql", "create table a ()")
  const [none, two, unconfigured] = await Promise.all([
    files.run(["init"], "none"),
    files.run(["init"], "two"),
    files.run(["generate"], "none")
  ])
  expect(none).toMatchObject({ code: 2, stderr: expect.stringMatching(/found no migrations.*--from/) })
  expect(two.code).toBe(2)
  expect(two.stderr).toContain("--from supabase/migrations (Supabase)")
  expect(two.stderr).toContain("--from prisma/migrations (Prisma)")
  expect(unconfigured).toMatchObject({ code: 2, stderr: expect.stringContaining("Run simpycity init") })
  expect([Fs.readdirSync(files.path("none")), Fs.readdirSync(files.path("two"))].flat()).not.toContain(
    "simpycity.config.json"
  )
})

it("with --schema and no files, is for a server, and never overwrites", async () => {
  files.write("server/README.md", "")
  expect(await files.run(["init", "--schema", "app", "--out", "./lib/db/"], "server")).toMatchObject({ code: 0 })
  const written = configIn("server")
  expect(written).toMatchObject({ schemas: ["app"], out: "lib/db" })
  expect(written).not.toHaveProperty("from")
  expect(await files.run(["init", "--schema", "other"], "server")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("is there already")
  })
  expect(configIn("server")).toEqual(written)
})
