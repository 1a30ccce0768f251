//! Where a webhook may go. A merchant chooses the URL, and must not reach the operator's own network
//! through it.

use std::net::{IpAddr, Ipv4Addr};
use std::sync::LazyLock;

use ipnet::IpNet;
use url::{Host, Url};

use crate::limits::MAX_URL_LENGTH;

const PRIVATE: &str =
    "must be a public address, unless the server is started with --allow-private-webhooks";

/// The blocks that are not ordinary hosts on the internet. 224/3 is multicast and all that is reserved
/// above it. Those of IPv6 are Teredo and its neighbours, 6to4, and two for documentation.
static SPECIAL: LazyLock<Vec<IpNet>> = LazyLock::new(|| {
    blocks(
        "0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 192.0.0.0/24 \
         192.0.2.0/24 192.88.99.0/24 192.168.0.0/16 198.18.0.0/15 198.51.100.0/24 203.0.113.0/24 \
         224.0.0.0/3 2001::/23 2002::/16 2001:db8::/32 3fff::/20",
    )
});
static GLOBAL: LazyLock<Vec<IpNet>> = LazyLock::new(|| blocks("0.0.0.0/0 2000::/3"));
/// Mapped and NAT64 addresses, which lead to the IPv4 address in their last 32 bits.
static CARRYING_V4: LazyLock<Vec<IpNet>> = LazyLock::new(|| blocks("::ffff:0:0/96 64:ff9b::/96"));

fn blocks(list: &str) -> Vec<IpNet> {
    list.split(' ').map(|block| block.parse().expect("a block in CIDR form")).collect()
}

pub fn is_public(address: IpAddr) -> bool {
    let is_in = |blocks: &[IpNet]| blocks.iter().any(|block| block.contains(&address));
    match address {
        IpAddr::V6(address) if is_in(&CARRYING_V4) => {
            is_public(Ipv4Addr::from_bits(address.to_bits() as u32).into())
        }
        _ => is_in(&GLOBAL) && !is_in(&SPECIAL),
    }
}

/// Whether the URL's host is itself an address, in any spelling, and not a public one.
pub fn spells_private_address(url: &Url) -> bool {
    match url.host() {
        Some(Host::Ipv4(address)) => !is_public(address.into()),
        Some(Host::Ipv6(address)) => !is_public(address.into()),
        Some(Host::Domain(_)) | None => false,
    }
}

/// Refuses what can be seen to be wrong without asking where a name leads. The cause reads on from
/// the field's name.
pub fn check_url(text: &str, allow_private: bool) -> Result<(), &'static str> {
    let is_plain = !text.chars().any(|it| it.is_whitespace() || it.is_control());
    let url =
        Url::parse(text).ok().filter(|it| is_plain && matches!(it.scheme(), "http" | "https"));
    let url = url.ok_or("must be an http or https URL")?;
    let last_label = url.domain().and_then(|name| name.trim_end_matches('.').rsplit('.').next());
    if text.len() > MAX_URL_LENGTH {
        Err("must be at most 2,048 characters")
    } else if !url.username().is_empty() || url.password().is_some() {
        Err("must not hold a user name or a password; check the signature instead")
    } else if !allow_private && (spells_private_address(&url) || last_label == Some("localhost")) {
        Err(PRIVATE)
    } else {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_ordinary_hosts_of_the_internet_are_public() {
        let public = "1.0.0.0 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 126.255.255.255 \
            128.0.0.0 169.253.255.255 169.255.0.0 172.15.255.255 172.32.0.0 192.167.255.255 \
            192.169.0.0 198.17.255.255 198.20.0.0 223.255.255.255 2001:200:: 2a00::1 \
            ::ffff:11.0.0.0 64:ff9b::11.0.0.0";
        let private = "0.0.0.0 0.1.2.3 10.0.0.0 10.255.255.255 100.64.0.0 100.127.255.255 \
            127.0.0.1 127.255.255.255 169.254.0.0 169.254.255.255 172.16.0.0 172.31.255.255 \
            192.0.0.8 192.0.2.1 192.168.0.1 198.18.0.0 198.19.255.255 198.51.100.1 203.0.113.1 \
            224.0.0.1 240.0.0.1 255.255.255.255 :: ::1 ::127.0.0.1 ::ffff:127.0.0.1 \
            ::ffff:10.0.0.1 64:ff9b::10.0.0.1 64:ff9b:1::1 2001::1 2001:db8::1 2002:7f00:1:: \
            fc00::1 fd12::1 fe80::1 fec0::1 ff02::1";
        for (addresses, expected) in [(public, true), (private, false)] {
            for address in addresses.split_whitespace() {
                assert_eq!(is_public(address.parse().unwrap()), expected, "{address}");
            }
        }
    }

    #[test]
    fn loopback_is_seen_through_every_spelling() {
        let hosts = "127.0.0.1 127.1 2130706433 0x7f.1 0177.0.0.1 0 [::1] [::ffff:7f00:1] \
            localhost LOCALHOST. shop.localhost %31%32%37.0.0.1";
        for host in hosts.split_whitespace() {
            let url = format!("http://{host}:8080/hook");
            assert_eq!(check_url(&url, false), Err(PRIVATE), "{url}");
            assert_eq!(check_url(&url, true), Ok(()), "{url}");
        }
        assert_eq!(check_url("https://localhost.example/hook?token=1", false), Ok(()));
    }
}
