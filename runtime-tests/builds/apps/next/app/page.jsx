import { redirect } from "next/navigation";
import { hire } from "../lib/hire.js";

async function submit(form) {
  "use server";
  redirect(`/?said=${encodeURIComponent(await hire(form.get("name")))}`);
}

export default function Page() {
  return (
    <form action={submit}>
      <input name="name" />
    </form>
  );
}
