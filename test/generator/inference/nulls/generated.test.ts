import { beforeAll, expect, it } from "@effect/vitest"
import * as Fs from "node:fs"
import { best, configured, typeTestHead } from "../../../support/configured.ts"
import { fails, gives, scratch } from "../../../support/database.ts"

const db = scratch(Fs.readFileSync(new URL("../../../fixtures/orchestra.sql", import.meta.url), "utf8"))
const files = configured(db.url)

let client
beforeAll(async () => {
  files.configure({ ...best, relations: "all", queries: ["queries"] })
  files.write(
    "queries/all.sql",
    `-- @name pieces
    select p.name, s.piece, :floor::int as floor from player p left join solo s on s.player_id = p.id
    where p.id >= :floor and (p.name = :name or :name is null);
    -- @name rename
    update player set name = :name, joined = :joined where id = :id returning id, joined;`
  )
  expect(await files.run(["generate"])).toMatchObject({ code: 0, stderr: "" })
  client = await files.load("db/public.ts")
})

/** What each callable takes, and then its result or each of its rows. */
const types = {
  "db.hire": ["{ name: string; joined: string | null }", "number"],
  "db.earnings": ["", "{ name: string; solos: bigint; piece: string | null; earned: string }"],
  "db.programme": ["", "{ name: string; piece: string | null }"],
  "db.playerName": ["{ id: number }", "string | null"],
  "db.players": ["{ search: string | null }", "{ id: number; name: string; joined: string | null }"],
  "db.hasSolos": ["{ id: number }", "boolean"],
  "db.getPlayer": ["{ id: number }", "{ id: number; name: string; joined: string | null }"],
  "db.find": ["", "{ id: number; name: string }"],
  "db.look": ["", "{ id: number | null; name: string | null }"],
  "db.nextSeat": ["{ seat: number; step?: number | undefined }", "number"],
  "db.orNothing": ["{ seat?: number | null | undefined }", "number | null"],
  "db.unread": ["{ seat: number | null }", "number | null"],
  "db.tally": ["{ from: number }", "{ total: bigint; latest: string | null }"],
  "db.tagged": ["{ seat: number; row: number | null }", "{ seat: number; line: number | null; hall: number | null }"],
  "db.onTagged": ["", "number | null"],
  "db.onRoster": ["", "{ id: number; name: string | null }"],
  "db.drafted": ["", "{ id: number | null; name: string; joined: string | null }"],
  "db.greet": ["", "{ id: number | null; name: string }"],
  "db.ranks": ["", "{ rank: number | null }"],
  "db.seatings": ["", "{ rank: number | null }"],
  "db.bestRank": ["{ floor: number }", "number | null"],
  "db.guest": ["", "{ name: string | null }"],
  "queries.pieces": ["{ floor: number; name: string | null }", "{ name: string; piece: string | null; floor: number }"],
  "queries.rename": ["{ name: string; joined: string | null; id: number }", "{ id: number; joined: string | null }"]
}

it("makes nullable just what may be NULL", async () => {
  const checks = Object.entries(types).flatMap(([name, [takes, gives]]) => [
    ...(takes ? [`expectTypeOf<Takes<typeof ${name}>>().toEqualTypeOf<${takes}>()`] : []),
    `expectTypeOf<Data<Gives<typeof ${name}>>>().toEqualTypeOf<${gives}>()`
  ])
  const source = `${typeTestHead}
    import * as db from "./db/public.ts"
    import * as queries from "./db/queries.ts"
    type Data<A> = A extends ReadonlyArray<infer Item> ? Data<Item>
      : A extends object ? { -readonly [K in keyof A as K extends "~simpycity/Model" | "with" ? never : K]: A[K] } : A
    ${checks.join("\n")}`
  files.write("types.ts", source)
  const report = await files.typeCheck("types.ts")
  const lines = source.split("\n")
  expect(report.replace(/\((\d+),\d+\)/g, (_, line) => `: ${lines[line - 1]}`)).toBe("")
})

db.test("gives NULL where it said that it may", function* () {
  yield* gives(client.earnings(), [
    { name: "Heard", solos: 1n, piece: "Syrinx", earned: "0.10" },
    { name: "Silent", solos: 0n, piece: null, earned: "0" }
  ])
  yield* gives(client.playerName({ id: 99 }), null)
  yield* gives(client.look({ id: 99 }), { id: null, name: null })
  yield* fails(client.find({ id: 99 }), "RowNotFound")
  yield* fails(client.find.batch([{ id: 1 }, { id: 99 }]), "RowNotFound")
  yield* gives(client.orNothing({}), null)
  yield* gives(client.greet({ player: { name: "New", joined: null } }), [{ id: null, name: "New" }])
  expect(yield* client.drafted({ name: "New" })).toMatchObject({ id: null, name: "New" })
  yield* fails(client.getPlayer({ id: 99 }), "RowNotFound")
})
