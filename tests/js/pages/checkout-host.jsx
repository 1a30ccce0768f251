// A merchant's page that embeds the checkout with the published hook, and shows what it hears.

import { useLavaCheckout } from "@lavapayments/checkout";
import { useState } from "react";
import { createRoot } from "react-dom/client";

export function Shop() {
  const [heard, setHeard] = useState(null);
  const { open } = useLavaCheckout({
    onSuccess: (ids) => setHeard({ success: ids }),
    onCancel: (ids) => setHeard({ cancel: ids }),
    onError: (error) => setHeard({ error }),
  });
  return (
    <main>
      <h1>The shop</h1>
      <button onClick={() => open(new URLSearchParams(location.search).get("token"))}>Open checkout</button>
      {heard && <output>{JSON.stringify(heard)}</output>}
    </main>
  );
}

createRoot(document.getElementById("root")).render(<Shop />);
