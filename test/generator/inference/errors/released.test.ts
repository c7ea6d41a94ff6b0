import { beforeAll, expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { Exceptable } from "simpycity"
import { fails, scratch } from "../../../support/database.ts"
import { cli, project } from "../../../support/project.ts"

/** A PL/pgSQL body, and the errors that it must be given. */
const bodies = [
  ["perform exceptable.raise('A', 'x');", ["A"]],
  ["perform \"exceptable\".RAISE(message => 'B', name => 'A'::text);", ["A"]],
  [
    "perform exceptable.not_found('x'); perform exceptable.not_authorized('x');",
    ["NotAuthorizedException", "NotFoundException"]
  ],
  ["if true then raise exception 'Plain:: %', 1; end if;", ["Plain"]],
  ["raise 'A::x' using errcode = 'ZZ001';", ["A"]],
  ["raise exception '%::%', 'B', 'x';", ["B"]],
  ["raise using hint = 'B::no', message = format('A::%s', 1);", ["A"]],
  ["raise exception using message = E'B::' || 1;", ["B"]],
  ["raise exception 'x' using errcode = 'AP001';", ["Coded"]],
  ["raise sqlstate 'ZZ002';", ["SqlstateZZ002"]],
  ["raise exception 'x %', now() using errcode := 'ZZ002', hint = 'y';", ["SqlstateZZ002"]],
  ["raise unique_violation; raise exception 'x' using errcode = '23514'; raise exception 'no name';", []],
  [
    "raise notice 'A::x'; -- perform exceptable.raise('A', '');\n/* raise 'B::'; */ perform 'exceptable.raise(''A'', '''')';",
    []
  ],
  ["perform ping(1);", ["A", "B"]],
  ["perform other.ping(1, 2), other.arity(1);", ["Coded"]],
  ["perform atomic_one();", ["B"]],
  ["insert into guarded values (1);", ["A"]],
  ["insert into guarded (n) values (1) on conflict (n) do update set n = 2;", ["A", "B"]],
  ["update only public.guarded set n = 1;", ["B"]],
  ["perform from guarded for update; delete from guarded;", []],
  ["insert into guarded_view values (1);", ["A"]],
  ["update parents set n = 2;", ["B"]],
  ["insert into parted values (1);", ["A"]],
  ["truncate parents, parted;", ["Plain"]],
  ["perform from raising_view;", ["B"]],
  ["insert into checked values (1);", ["B"]],
  ["execute 'select exceptable.raise(''A'', '''')';", []],
  ["perform exceptable.raise('A' || '', 'x');", []],
  ["perform declared();", ["A", "SqlstateZZ003"]],
  ["perform exceptable.raise('Codde', 'x');", ["Codde"]]
]

const db = scratch(`${Exceptable.sql}
  select exceptable.register('A', ''), exceptable.register('B', ''), exceptable.register('Coded', '', null, 'AP001');
  create schema other;
  create function ping(n int) returns void language plpgsql as $$ begin perform pong(); raise 'A::'; end $$;
  create function pong() returns void language plpgsql as $$ begin perform ping(1); raise 'B::'; end $$;
  create function other.ping(a int, b int) returns void language sql as $$ select exceptable.raise('Coded', '') $$;
  create function other.arity(a int) returns void language sql as '';
  create function other.arity(a int, b int) returns void language sql as $$ select exceptable.raise('A', '') $$;
  create function atomic_one() returns bool begin atomic select exceptable.raise('B', 'x'); select true; end;
  create function raise_a() returns trigger language plpgsql as $$ begin raise 'A::t'; end $$;
  create function raise_b() returns trigger language plpgsql as $$ begin raise 'B::t'; end $$;
  create function raise_plain() returns trigger language plpgsql as $$ begin raise 'Plain::t'; end $$;
  create table parents (n int primary key);
  create table guarded (n int unique references parents on update cascade);
  create trigger a before insert on guarded for each row execute function raise_a();
  create trigger b before update on guarded for each row execute function raise_b();
  create view guarded_view as table guarded;
  create table parted (n int) partition by list (n);
  create table part partition of parted default;
  create trigger a before insert on part for each row execute function raise_a();
  create trigger t before truncate on parted execute function raise_plain();
  create view raising_view as select atomic_one();
  create domain vetted as int check (atomic_one());
  create table checked (n vetted);
  create function declared() returns void language plpgsql as $$ begin execute 'select 1'; end $$;
  comment on function declared is '@throws A, ZZ003 when it is Late';
  ${bodies.map(([body], i) => `create function case${i}() returns void language plpgsql as $$ begin ${body} end $$;`).join("\n")}
`)
const files = project()

let output
let client
beforeAll(async () => {
  output = await cli(["generate", "--dsn", db.url, "--out", files.path("db")])
  client = await files.load("db/public.ts")
})

it.each(bodies.map((entry, i) => [...entry, i]))("%s raises %j", (_, expected, i) => {
  const declaration = files
    .read("db/public.ts")
    .split("\n\n")
    .find((text) => text.includes(`const case${i} =`))
  expect(/errors: \[(.*)\]/.exec(declaration)?.[1].split(", ") ?? []).toEqual(expected)
})

it("reports what cannot be seen and what is not registered, and nothing else", () => {
  expect(output.stderr.trimEnd().split("\n")).toEqual([
    "warning: public.case26() runs dynamic SQL, so its errors may be incomplete. Declare them with @throws",
    "warning: public.case27() raises a computed name, so its errors may be incomplete. Declare them with @throws",
    'warning: public.case29() raises "Codde", which is not registered. Did you mean Coded?'
  ])
})

db.test("the inferred errors are the ones that arrive", function* () {
  yield* Effect.forEach(
    [
      [3, "Plain"],
      [8, "Coded"],
      [9, "SqlstateZZ002"],
      [16, "A"],
      [25, "B"],
      [26, "PostgresError"]
    ],
    ([i, tag]) => fails(client[`case${i}`](), tag)
  )
})

it("a new raise stops an exhaustive handler from compiling", async () => {
  files.write(
    "handler.ts",
    `import { Effect } from "effect"
    import type { Callable, Database } from "simpycity"
    import { case0 } from "./db/public.ts"
    export const handled: Effect.Effect<void, Callable.Failure, Database.Database> = case0().pipe(Effect.catchTag("A", () => Effect.void))`
  )
  expect(await files.typeCheck("handler.ts")).toBe("")
  await Effect.runPromise(
    db.sql(
      "create or replace function case0() returns void language plpgsql as $$ begin raise 'A::'; raise 'Late::'; end $$"
    )
  )
  await cli(["generate", "--dsn", db.url, "--out", files.path("db")])
  expect(await files.typeCheck("handler.ts")).toMatch(/Type 'Late' is not assignable/)
})
